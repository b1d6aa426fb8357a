"""As much of the Hugging Face Hub as ecgzoo uses, on this machine.

The routes and replies are those that huggingface_hub's source asks for. Weights go through Git LFS.
"""

import base64
import hashlib
import json
import re
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

TOKEN = "made-up-for-the-tests"
REPOSITORY = r"([^/]+/[^/]+)"
ROUTES = {
    "POST /api/repos/create": "create",
    "POST /api/validate-yaml": "validate",
    rf"GET /api/models/{REPOSITORY}(?:/revision/(.+))?": "describe",
    rf"PUT /api/models/{REPOSITORY}/settings": "set_visibility",
    rf"POST /api/models/{REPOSITORY}/branch/(.+)": "branch",
    rf"POST /api/models/{REPOSITORY}/preupload/(.+)": "choose_upload_modes",
    rf"POST /api/models/{REPOSITORY}/commit/(.+)": "commit",
    rf"POST /{REPOSITORY}\.git/info/lfs/objects/batch": "offer_uploads",
    r"PUT /lfs/(\w+)": "store",
    rf"(?:GET|HEAD) /{REPOSITORY}/resolve/([^/]+)/(.+)": "send_file",
}


class Refusal(Exception):
    """Its arguments are an HTTP status and the Hub's error code."""


@dataclass
class Repository:
    private: bool
    commits: dict = field(default_factory=dict)
    branches: dict = field(default_factory=dict)

    def add(self, files, branch="main"):
        commit = hashlib.sha1(f"{id(self)} {len(self.commits)}".encode()).hexdigest()
        self.commits[commit] = self.commits.get(self.branches.get(branch), {}) | files
        self.branches[branch] = commit
        return commit

    @property
    def files(self):
        return self.commits[self.branches["main"]]


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        request = f"{self.command} {urlsplit(self.path).path}"
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(request)
        self.logged_in = self.headers.get("Authorization") == f"Bearer {TOKEN}"
        status, headers, content = 404, {}, b"{}"
        try:
            if self.server.down:
                raise Refusal(503, "")
            for route, name in ROUTES.items():
                found = re.fullmatch(route, request)
                if found:
                    content = getattr(self, name)(*(unquote(x) for x in found.groups("main")))
                    status = 200
                    break
        except Refusal as refusal:
            status, headers["X-Error-Code"] = refusal.args
            content = {"url": f"{self.server.url}/some/repository"}
        if isinstance(content, tuple):
            content, headers = content
        if not isinstance(content, bytes):
            content = json.dumps(content or {}).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    do_GET = do_HEAD = do_POST = do_PUT = answer

    def find(self, name, revision="main"):
        repository = self.server.repositories.get(name)
        needs_login = self.command in ("POST", "PUT") or (repository and repository.private)
        if not repository or (needs_login and not self.logged_in):
            raise Refusal(401, "RepoNotFound")
        commit = repository.branches.get(revision, revision)
        if commit not in repository.commits:
            raise Refusal(404, "RevisionNotFound")
        return repository, commit

    def create(self):
        asked = json.loads(self.body)
        name = f"{asked['organization']}/{asked['name']}"
        if not self.logged_in:
            raise Refusal(401, "")
        if name in self.server.repositories:
            raise Refusal(409, "")
        self.server.repositories[name] = Repository(private=asks_for_privacy(asked))
        self.server.repositories[name].add({".gitattributes": b"*.safetensors filter=lfs"})
        return {"url": f"{self.server.url}/{name}"}

    def validate(self):
        return {}

    def describe(self, name, revision):
        repository, commit = self.find(name, revision)
        files = [{"rfilename": file} for file in repository.commits[commit]]
        return {"id": name, "sha": commit, "private": repository.private, "siblings": files}

    def set_visibility(self, name):
        self.find(name)[0].private = asks_for_privacy(json.loads(self.body))

    def branch(self, name, branch):
        repository, commit = self.find(name)
        repository.branches[branch] = commit

    def choose_upload_modes(self, name, revision):
        self.find(name, revision)
        files = json.loads(self.body)["files"]
        for file in files:
            file["uploadMode"] = "lfs" if file["path"].endswith(".safetensors") else "regular"
            file["shouldIgnore"] = False
        return {"files": files}

    def offer_uploads(self, name):
        self.find(name)
        objects = json.loads(self.body)["objects"]
        for each in objects:
            each["actions"] = {"upload": {"href": f"{self.server.url}/lfs/{each['oid']}"}}
        return {"transfer": "basic", "objects": objects}

    def store(self, digest):
        self.server.large_files[digest] = self.body

    def commit(self, name, branch):
        files = {}
        for line in map(json.loads, self.body.splitlines()):
            value = line["value"]
            if line["key"] == "file":
                files[value["path"]] = base64.b64decode(value["content"])
            elif line["key"] == "lfsFile":
                files[value["path"]] = self.server.large_files[value["oid"]]
        commit = self.find(name, branch)[0].add(files, branch)
        return {"commitOid": commit, "commitUrl": f"{self.server.url}/{name}/commit/{commit}"}

    def send_file(self, name, revision, file):
        repository, commit = self.find(name, revision)
        if file not in repository.commits[commit]:
            raise Refusal(404, "EntryNotFound")
        content = repository.commits[commit][file]
        return content, {"X-Repo-Commit": commit, "ETag": hashlib.sha256(content).hexdigest()}

    def log_message(self, *_):
        pass


def asks_for_privacy(settings):
    return settings.get("private", settings.get("visibility") == "private")


@contextmanager
def serve_hub():
    """A server with `url`, `repositories` by name and the `requests` so far. `down` fails all."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.down = f"http://127.0.0.1:{server.server_port}", False
        server.repositories, server.large_files, server.requests = {}, {}, []
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
