// One check on a session that is logged in, and what its failure means.

import { parentOf, type Name } from '../../core/names/name.js';
import type { Verdict } from '../../core/verdict.js';
import { writeCheck, writeExtension } from '../../protocol/epp/requests.js';
import { endsSession } from '../../protocol/epp/results.js';
import { UpstreamError } from '../upstream.js';
import { givesPrices, withoutPrices } from './extensions/table.js';
import { readCheck } from './reply.js';
import type { Session } from './session.js';

/** One bad name, or too many, fails a whole check with one of these. */
const NAME_ERRORS = [2001, 2004, 2005, 2306, 2400];
const USE_ERROR = 2002;
/** These are about what was asked, so they are no reason to leave the registry alone. */
const REPLY_ERRORS = [USE_ERROR, 2004, 2005, 2201];
const LOGIN_DOUBT_MS = 60_000;
const FEES_FAILED = 'it fails a check that asks for fees, and answers it without them';

export async function checkNames(
  session: Session,
  names: readonly Name[],
  signal: AbortSignal,
  omitsFees: boolean,
): Promise<Verdict[]> {
  const { dialect, agreement } = session;
  const texts = names.map(({ ascii }) => ascii);
  const zones = [...new Set(texts.map((text) => parentOf(text)))];
  // These names were put together before the first greeting.
  if (zones.length > 1 && agreement.extensions.some(({ isByZone }) => isByZone))
    throw new UpstreamError('it takes one zone to a check', { kind: 'reply', mayBeOneZone: true });

  const used = omitsFees ? withoutPrices(agreement.extensions) : agreement.extensions;
  const asking = used.filter((extension) => extension.writeCheck !== undefined);
  const parts = asking.map((extension) => extension.writeCheck?.(names) ?? '');
  const response = await session.command(writeCheck(dialect, texts) + writeExtension(parts), signal);
  const { code } = response;
  if (code < 2000) {
    for (const zone of zones) session.zones.add(zone);
    if (names.length > 1 && asking.some((extension) => extension.lacksCurrency?.(response.element)))
      throw new UpstreamError('it gives one currency to a check', {
        kind: 'reply',
        mayBeOneZone: true,
        mayBeOneName: true,
      });
    return readCheck(
      response,
      dialect,
      omitsFees ? { ...agreement, priceProblem: FEES_FAILED } : agreement,
      names,
    );
  }

  const problem = `it answers with the code ${code}`;
  if (endsSession(code) || (code === USE_ERROR && mayBeLoggedOut(session, zones))) {
    session.destroy();
    throw new UpstreamError(problem, { kind: 'command', mayRepeat: true });
  }
  throw new UpstreamError(problem, {
    kind: REPLY_ERRORS.includes(code) ? 'reply' : 'command',
    mayBeOneZone: true,
    mayBeFees: asking.some(givesPrices),
    mayBeOneName: NAME_ERRORS.includes(code),
  });
}

/** 2002 comes for a zone that is not open yet, and also on a session that the registry has logged out. */
function mayBeLoggedOut(session: Session, zones: readonly string[]): boolean {
  const wereAnswered = zones.every((zone) => session.zones.has(zone));
  return wereAnswered || performance.now() - session.servedAt > LOGIN_DOUBT_MS;
}
