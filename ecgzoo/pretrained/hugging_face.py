"""Models on the Hugging Face Hub. The login, cache and transfers are `huggingface_hub`'s."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgzoo.console import warn
from ecgzoo.download import DownloadError, NotFoundError, has_checksum
from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.card import CARD_FILE, WEIGHTS_FILE, Card, parse_card, write_card
from ecgzoo.pretrained.hub import check_name
from ecgzoo.pretrained.public_card import card_page

try:
    import huggingface_hub
    from huggingface_hub import errors
except ImportError as error:
    raise EcgzooError("hf:// needs huggingface_hub; pip install 'ecgzoo[hub]'") from error

ADDRESS = re.compile(r"(?i:hf)://(?P<repository>[\w.-]+/[\w.-]+)(@(?P<revision>[\w./+-]+))?/?")
PAGE_FILE = "README.md"
TIMEOUT_SECONDS = 10  # as huggingface_hub waits for a file's metadata
LOG_IN = "log in with `hf auth login`, or set HF_TOKEN"


def parse_address(address: str) -> tuple[str, str]:
    """The repository and the revision of hf://owner/name@revision, which is "main" by default."""
    found = ADDRESS.fullmatch(address)
    if not found or ".." in address:
        raise EcgzooError(f"{address}: write it as hf://owner/name, or hf://owner/name@revision")
    return found["repository"], found["revision"] or "main"


def fetch(address: str, or_cached: bool = True) -> Path:
    """Bring a model into `huggingface_hub`'s cache.

    Args:
        address: hf://owner/name, with an optional @ and a branch, a tag or a commit.
        or_cached: Whether to warn and use an earlier copy if the Hub does not give the model.

    Returns:
        The model's folder, whose weights match its card.
    """
    repository, revision = parse_address(address)
    cached = _cached_folder(repository, revision, address)
    if cached and (cached.name == revision or huggingface_hub.constants.HF_HUB_OFFLINE):
        return cached
    try:
        with _plain_errors(address):
            return _download(repository, revision, address)
    except DownloadError as error:
        if not (cached and or_cached):
            raise
        warn(f"{str(error).partition(';')[0]}; using the copy that was fetched earlier")
        return cached


def _cached_folder(repository: str, revision: str, address: str) -> Path | None:
    with _plain_errors(address):
        card_path = huggingface_hub.try_to_load_from_cache(repository, CARD_FILE, revision=revision)
    if not isinstance(card_path, str):
        return None
    try:
        card = _checked_card(Path(card_path), address)
    except EcgzooError:
        return None
    folder = Path(card_path).parent
    return folder if has_checksum(folder / WEIGHTS_FILE, card.sha256) else None


def _checked_card(path: Path, address: str) -> Card:
    card = parse_card(path.read_bytes(), f"{address}/{CARD_FILE}")
    check_name(card.name, f"{address}/{CARD_FILE}")
    return card


def _download(repository: str, revision: str, address: str) -> Path:
    api = huggingface_hub.HfApi()
    # Both files come from one commit, even if the branch moves in between.
    commit = api.model_info(repository, revision=revision, timeout=TIMEOUT_SECONDS).sha
    card = _checked_card(Path(api.hf_hub_download(repository, CARD_FILE, revision=commit)), address)
    weights = Path(api.hf_hub_download(repository, WEIGHTS_FILE, revision=commit))
    if not has_checksum(weights, card.sha256):  # The copy in the cache may be the damaged one.
        api.hf_hub_download(repository, WEIGHTS_FILE, revision=commit, force_download=True)
    if not has_checksum(weights, card.sha256):
        raise EcgzooError(
            f"{address}/{WEIGHTS_FILE}: its SHA-256 is not the one on the card; have the model "
            "published again"
        )
    # This points the cache's name for the revision at the new commit, now that it is whole.
    api.hf_hub_download(repository, CARD_FILE, revision=revision)
    return weights.parent


def upload(card: Card, weights: Path, address: str, public: bool, overwrite: bool) -> None:
    """Put a model and a page about it on the Hub, in one commit.

    Args:
        card: What `public_card` gives.
        weights: The file whose SHA-256 is on the card.
        address: hf://owner/name, which is made if need be, with an optional @ and a branch.
        public: Whether anyone may see it. Without this, a public repository is refused.
        overwrite: Whether to replace another model or page.
    """
    repository, branch = parse_address(address)
    api = huggingface_hub.HfApi()
    with tempfile.TemporaryDirectory() as scratch, _plain_errors(address):
        write_card(card, Path(scratch))
        files = {
            CARD_FILE: Path(scratch, CARD_FILE).read_bytes(),
            PAGE_FILE: card_page(card, address).encode(),
            WEIGHTS_FILE: weights.read_bytes(),
        }
        api.create_repo(repository, private=not public, exist_ok=True)
        is_private = api.model_info(repository, timeout=TIMEOUT_SECONDS).private
        if not is_private and not public:
            raise EcgzooError(f"{address}: anyone can see it; pass --public, or use another name")
        held = _files_on(api, repository, branch) & set(files)
        if held and not overwrite:
            is_same = {CARD_FILE, WEIGHTS_FILE} <= held
            if is_same:
                theirs = api.hf_hub_download(repository, CARD_FILE, revision=branch)
                is_same = Path(theirs).read_bytes() == files[CARD_FILE]
            if not is_same:
                raise EcgzooError(f"{address}: holds another model or page; pass --overwrite")
        else:
            additions = [huggingface_hub.CommitOperationAdd(*file) for file in files.items()]
            message = f"Publish {card.name}"
            api.create_commit(repository, additions, commit_message=message, revision=branch)
        if is_private and public:
            api.update_repo_settings(repository, private=False)


def _files_on(api: huggingface_hub.HfApi, repository: str, branch: str) -> set[str]:
    """The files that a branch holds. One that is not there is made, and has none to lose."""
    try:
        info = api.model_info(repository, revision=branch, timeout=TIMEOUT_SECONDS)
    except errors.RevisionNotFoundError:
        api.create_branch(repository, branch=branch)
        return set()
    return {file.rfilename for file in info.siblings or ()}


@contextmanager
def _plain_errors(address: str) -> Iterator[None]:
    """Turn the library's errors, which run to paragraphs, into one line with a mend."""
    try:
        yield
    except EcgzooError:
        raise
    except errors.HFValidationError as error:
        raise EcgzooError(f"{address}: the Hub does not allow this name; check it") from error
    except errors.GatedRepoError as error:
        mend = f"ask for access on its page, and {LOG_IN}"
        raise DownloadError(f"{address}: it is gated; {mend}") from error
    except errors.RepositoryNotFoundError as error:
        mend = f"check the name, and {LOG_IN}"
        raise NotFoundError(f"{address}: not found, or private; {mend}") from error
    except errors.RevisionNotFoundError as error:
        raise NotFoundError(f"{address}: no such revision; give a branch, tag or commit") from error
    except errors.RemoteEntryNotFoundError as error:
        raise NotFoundError(
            f"{address}: lacks {CARD_FILE} or {WEIGHTS_FILE}; give one that `ecgzoo publish` wrote"
        ) from error
    except errors.HfHubHTTPError as error:
        status = error.response.status_code
        mend = (
            f"{LOG_IN}, with a token that has this right" if status in (401, 403) else "try again"
        )
        raise DownloadError(f"{address}: the Hub answers with status {status}; {mend}") from error
    except Exception as error:  # Its HTTP client, and so its errors, differ between versions.
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise DownloadError(
            f"{address}: the transfer failed ({cause}); check the network, HF_ENDPOINT and HF_HOME"
        ) from error
