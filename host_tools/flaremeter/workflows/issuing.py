"""`report --issue`: records a claim and writes its pack, whole or not at all.

1. The pack is written into a hidden folder, while every archive is locked.
2. The first archive commits the claim. From this moment it is recorded.
3. The other archives commit it.
4. The pack gets its name, `issued-...`, and the report's loose files are written.
5. The hidden folder is removed.

So a hidden folder shows that a run was cut off. The next run clears it away if no archive has its
claim, and otherwise does the steps that are left.
"""

import contextlib
import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.issued import Issue, copy_missing_issues, read_issues, record_issue
from flaremeter.claim.pipeline import work_out
from flaremeter.claim.result import Result
from flaremeter.core.period import Period
from flaremeter.core.words import tonnes
from flaremeter.errors import FlaremeterError, InDoubtError, InputError
from flaremeter.project import Project
from flaremeter.reports.summary import Json, summarise
from flaremeter.reports.writing import check_not_a_pack, write_pack, write_report
from flaremeter.timeline.controller_timeline import read_timelines
from flaremeter.workflows.claim_folders import Unfinished, check_no_lost_claim, pack_name
from flaremeter.workflows.report_made import Report


@dataclass(frozen=True)
class Issuing:
    sites: Sequence[Project]
    archives: Sequence[Archive]
    period: Period
    out: Path | None
    forecast: Path | None
    yearly_forecast_tco2e: Mapping[int, float] | None

    @property
    def _folder(self) -> Path:
        """That the pack goes into."""
        return self.out or self.archives[0].path.parent

    def run(self, proved_only: bool) -> Report:
        self._check_period_has_begun()
        if self.out:
            check_not_a_pack(self.out)
        return self._finish_earlier_run() or self._record(proved_only)

    def _check_period_has_begun(self) -> None:
        """Each of its days must have, by this computer's clock or by the records."""
        period = self.period
        today = datetime.datetime.now(self.sites[0].timezone).date()
        if period.last_day <= today:
            return
        extents = [each.extent for each in read_timelines(self.sites, self.archives, [period])]
        last_days = [period.local(extent[1] - 1).date() for extent in extents if extent]
        if period.last_day > max(last_days, default=today):
            records = f"the last record, of {max(last_days)}" if last_days else "any record"
            raise InputError(
                f"nothing was claimed: the period ends on {period.last_day}, which is later than "
                f"both today and {records}. Check its last day"
            )

    def _issues(self) -> list[Issue]:
        return read_issues(self.archives, self.period.utc_offset_s)

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        """The archives commit in their order, as the last to be entered is the first to be left."""
        with contextlib.ExitStack() as stack:
            for archive in reversed(self.archives):
                stack.enter_context(archive.writing())
            yield

    def _record(self, proved_only: bool) -> Report:
        unfinished = None
        try:
            with self._locked():
                check_no_lost_claim(self._folder, self.sites[0], self._issues())
                result, summary = self._work_out(self.archives)
                self._refuse_on_doubt(result, summary, proved_only)
                summary["issue"] = {"tco2e": max(result.undoubted_claim.tco2e, 0)}
                site_texts = [site.text for site in self.sites]
                claim_id = record_issue(
                    self.archives, result.undoubted_claim.booked, site_texts, summary
                )
                unfinished = Unfinished.of(self._folder, self.archives, claim_id)
                with unfinished.writing_pack() as folder:
                    write_pack(folder, result, dict(summary), self.forecast, archive_copies=True)
            return self._publish(unfinished, result, summary)
        except (FlaremeterError, OSError) as error:
            if unfinished is None:
                raise
            raise self._explained(error, unfinished) from error

    def _work_out(self, archives: Sequence[Archive]) -> tuple[Result, Json]:
        result = work_out(self.sites, archives, self.period, self.yearly_forecast_tco2e)
        return result, summarise(result) | {"issue": None, "pack": []}

    def _refuse_on_doubt(self, result: Result, summary: Json, proved_only: bool) -> None:
        if result.lacking_archives:
            why = "an earlier claim was made with an archive that is not given (issued_elsewhere)"
        elif result.obstacles and not proved_only:
            codes = ", ".join(dict.fromkeys(each.finding.code for each in result.obstacles))
            why = (
                f"{tonnes(result.claim_in_doubt_tco2e)} tCO2e of it are in doubt. Answer {codes}, "
                "or give --proved-only to claim the rest now"
            )
        else:
            return
        files = write_report(self.out, result, summary, self.forecast) if self.out else []
        raise InDoubtError(f"the claim was not recorded, as {why}", Report(summary, files))

    def _publish(self, unfinished: Unfinished, result: Result, summary: Json) -> Report:
        pack = unfinished.name_pack(pack_name(summary))
        files = write_report(self.out, result, summary, self.forecast) if self.out else []
        unfinished.remove()
        return Report(summary, files + sorted(filter(Path.is_file, pack.rglob("*"))), pack)

    def _explained(self, error: FlaremeterError | OSError, unfinished: Unfinished) -> Exception:
        """Says which side of the first commit the trouble fell on."""
        cause = str(error)
        if isinstance(error, OSError):
            cause = f"cannot write into {self._folder}: {error.strerror or error}"
        if any(issue.id == unfinished.claim_id for issue in self._issues()):
            return FlaremeterError(
                f"the claim is recorded, but its writing was cut off: {cause}. Run the same "
                "command again to complete it; that claims nothing twice"
            )
        with contextlib.suppress(OSError):
            unfinished.remove()
        kind = InputError if isinstance(error, OSError | InputError) else FlaremeterError
        return kind(f"the claim was not recorded: {cause}")

    def _finish_earlier_run(self) -> Report | None:
        """Gives the report of a run that was cut off, if that was this same command."""
        with self._locked():  # or a run that is still at step 1 would look as if it was cut off
            issues = {issue.id: issue for issue in self._issues()}
            for unfinished in Unfinished.find(self._folder, self.archives):
                if unfinished.claim_id not in issues:
                    unfinished.remove()
        copy_missing_issues(self.archives, list(issues.values()))

        report = None
        for unfinished in Unfinished.find(self._folder, self.archives):
            issue = issues.get(unfinished.claim_id)
            if issue is None or issue.summary is None:
                continue
            if issue.period == self.period and issue.whole and not issue.withdrawal:
                report = self._complete(unfinished, issue, issue.summary)
            else:
                unfinished.name_pack(pack_name(issue.summary))
                unfinished.remove()
        return report

    def _complete(self, unfinished: Unfinished, issue: Issue, stored: Json) -> Report:
        """The loose files need the report as it was: from the archives just before the claim."""
        same_files = issue.site_texts == [site.text for site in self.sites]
        if not same_files or issue.parts != list(range(len(self.archives))):
            pack = unfinished.name_pack(pack_name(stored))
            unfinished.remove()
            return Report(stored, sorted(filter(Path.is_file, pack.rglob("*"))), pack)
        with contextlib.ExitStack() as stack:
            as_they_were = [
                stack.enter_context(Archive(archive.path, through=count))
                for archive, (count, _) in zip(self.archives, issue.ledgers, strict=True)
            ]
            result, summary = self._work_out(as_they_were)
            return self._publish(unfinished, result, summary | {"issue": stored["issue"]})
