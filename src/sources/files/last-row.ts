// A cut turns `USD 2500` into `USD 25`, and leaves no sign but the missing line end.

import { RESERVATION } from '../../core/status/name-status.js';
import { ROOT, type Snapshot } from '../../core/snapshots/snapshot.js';
import { schedulesDisagree, UNCLEAR_SCHEDULE } from '../../core/rules/schedule.js';
import { addWarning, type FileReport } from '../../formats/report.js';

function holderOf(snapshots: readonly Snapshot[], entry: string): Snapshot | undefined {
  return snapshots.find((one) => (one.zone === ROOT || entry.endsWith(`.${one.zone}`)) && one.get(entry));
}

/** Takes the price from a last row with no line end, if the accepted list had another. A reserved name stays so. */
export function doubtLastRow(
  path: string,
  report: FileReport,
  offered: readonly Snapshot[],
  accepted: readonly Snapshot[],
): void {
  const { line, entries = [] } = report.prices?.unterminated ?? {};
  for (const entry of entries) {
    const snapshot = holderOf(offered, entry);
    const value = snapshot?.get(entry);
    const before = holderOf(accepted, entry)?.get(entry);
    if (!value || !before || value === before || value === RESERVATION) continue;
    // A doubt from the last snapshot holds until the line is ended.
    if (before !== RESERVATION && before !== UNCLEAR_SCHEDULE && !schedulesDisagree(before, value)) continue;
    snapshot?.set(entry, before === RESERVATION ? before : UNCLEAR_SCHEDULE);
    const problem = 'the last row has changed and has no line end, so it may be cut off, and gives no price';
    addWarning(report, `${path}:${line}: ${problem} (if it is whole, add one)`, {
      onWarning: () => undefined,
    });
  }
}
