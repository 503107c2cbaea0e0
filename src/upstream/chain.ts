// A zone's upstreams are asked in order, until one says that the name cannot be had, or is definitive.

import { cannotTell, isEstimate } from '../core/verdict.js';
import type { Answer } from './queue.js';

/** It gives `unconfirmed` if the caller does not let this upstream be asked. */
export type Ask = () => Answer | Promise<Answer>;

/** What the upstreams before the next one have come to. */
interface Progress {
  /** The answer of the last that was asked. If that one failed, the name is unknown, whatever the others said. */
  last?: Answer;
  /** The last estimate. */
  estimate?: Answer;
  /** Whether one of them has failed, or was not asked. */
  hasGap?: boolean;
}

/** A promise only if some upstream has to be waited for. */
export function askInOrder(asks: readonly Ask[], progress: Progress = {}): Answer | Promise<Answer> {
  const [ask, ...rest] = asks;
  if (!ask) return outcomeOf(progress);
  const hear = (said: Answer): Answer | Promise<Answer> => {
    if (said.code === 'unconfirmed') return askInOrder(rest, { ...progress, hasGap: true });
    if (said.availability === 'unknown') return askInOrder(rest, { ...progress, last: said, hasGap: true });
    const last = withEarlierPrice(said, progress.estimate);
    return isEstimate(last) ? askInOrder(rest, { ...progress, last, estimate: last }) : last;
  };
  const said = ask();
  return said instanceof Promise ? said.then(hear) : hear(said);
}

/** An estimate that lacks the word of some upstream is not reused, since the next caller may get that word. */
function outcomeOf({ last, hasGap }: Progress): Answer {
  if (!last) return cannotTell('unconfirmed');
  return hasGap && isEstimate(last) ? { ...last, isPartial: true, until: -Infinity } : last;
}

/** An upstream that says nothing of prices does not make a name standard that an earlier one has called premium. */
function withEarlierPrice(said: Answer, earlier: Answer | undefined): Answer {
  if (said.availability !== 'available' || earlier?.availability !== 'available') return said;
  const { quote, premium, standard, code } = earlier;
  const isSilent = !said.quote && !said.premium && !said.standard;
  if (!isSilent || !(quote ?? premium ?? standard)) return said;
  return { ...said, quote, premium, standard, code, until: Math.min(said.until ?? 0, earlier.until ?? 0) };
}
