"""Times in words, the same in warnings, summaries and pages."""


def span(seconds: float) -> str:
    """A length of time: 9.5 s, 30 min 6 s, 24 h."""
    if round(seconds, 1) < 60:
        return f"{round(seconds, 1):g} s"
    if round(seconds) < 3600:
        return "{} min {} s".format(*divmod(round(seconds), 60)).removesuffix(" 0 s")
    return "{} h {} min".format(*divmod(round(seconds / 60), 60)).removesuffix(" 0 min")


def clock(seconds: float) -> str:
    """A moment, counted from the start of the recording: 0:07, 1:02:07."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
