"""All that one running server shares between its requests."""

import hashlib
import threading
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from fatiguedb.lab import Lab
from fatiguedb.store.accounts import Account, read_accounts
from fatiguedb.web.figures import Figures
from fatiguedb.web.guard import Settings
from fatiguedb.web.recent import Recent
from fatiguedb.web.sessions import Sessions
from fatiguedb.web.staging import Staging
from fatiguedb.web.work import MakePool, Workers

if TYPE_CHECKING:
    from fatiguedb.web.pages.jobs import Job

_WORKERS = 4
HELPERS = 2


class Site:
    def __init__(self, lab: Lab, settings: Settings, make_pool: MakePool) -> None:
        self.lab = lab
        lab.database.reuse_connections()
        self.settings = settings
        self.needs_account = settings.exposed
        # Browsers share cookies between the ports of a host, so two labs on one machine need two names.
        self.cookie_name = f"fatiguedb-{hashlib.sha256(str(lab.database.location).encode()).hexdigest()[:8]}"
        self.sessions = Sessions()
        self.notices: Recent[list[tuple[str, str]]] = Recent(1000)
        self._scratch = TemporaryDirectory(prefix="fatiguedb-", ignore_cleanup_errors=True)
        self.folder = Path(self._scratch.name)
        self.staging = Staging(self.folder)
        self.jobs: Recent[Job] = Recent(200)
        self.starting_job = threading.Lock()
        self.workers = Workers(make_pool, _WORKERS)
        # For what a page waits for, which must not queue behind a recalibration.
        self.helpers = Workers(make_pool, HELPERS)
        self.figures = Figures(self.helpers)

    def accounts(self) -> list[Account]:
        """Read for every request, so that a change takes effect at once."""
        accounts = read_accounts(self.lab.database)
        # Never back to open access, even if the file is swapped for one without accounts.
        self.needs_account |= bool(accounts)
        return accounts

    def close(self) -> None:
        self.helpers.close()
        self.workers.close()
        self._scratch.cleanup()
