"""The devices and the processes that a job runs on."""
