import type { InvalidCode, ReservedCode } from '../../core/reasons.js';
import { isEstimate, isFailure, type Verdict } from '../../core/verdict.js';
import { collapse, escapeXml } from '../xml/element.js';
import { formatDateTime } from '../xml/scalars.js';
import { writeFees, type FeeCheck } from './fees.js';
import { DOMAIN_NS, EPP_NS, FEE_NS, RESULTS, type Result } from './results.js';

const OPEN = `<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n<epp xmlns="${EPP_NS}">`;
const MAX_REASON = 32;

/** Each has at most MAX_REASON characters, as the schema demands. */
const INVALID: Record<InvalidCode, string> = {
  'bad-syntax': 'Invalid domain name',
  'bad-idn': 'Invalid IDN',
  'mixed-scripts': 'Invalid: mixed scripts',
  'too-deep': 'Invalid: not under the zone',
  'too-short': 'Invalid: too short',
  'too-long': 'Invalid: too long',
  'idn-not-allowed': 'Invalid: IDNs are not allowed',
  'not-in-table': 'Invalid: fits no IDN table',
  rejected: 'Invalid domain name',
};

const RESERVED: Record<ReservedCode, string> = {
  variant: 'Reserved: a variant is taken',
  'zone-closed': 'Reserved: the zone is not open',
};

/** RFC 5730 2.4. Nothing personal is kept, and nothing at all of a check. */
export function writeGreeting(): string {
  return (
    `${OPEN}<greeting><svID>dchkd</svID><svDate>${formatDateTime(Date.now())}</svDate>` +
    `<svcMenu><version>1.0</version><lang>en</lang><objURI>${DOMAIN_NS}</objURI>` +
    `<svcExtension><extURI>${FEE_NS}</extURI></svcExtension></svcMenu>` +
    '<dcp><access><null/></access><statement><purpose><prov/></purpose><recipient><ours/></recipient>' +
    '<retention><none/></retention></statement></dcp></greeting></epp>'
  );
}

export function writeResponse(
  { code, detail, data, extension }: Result,
  clientId: string | undefined,
  serverId: string,
): string {
  const message = detail ? `${RESULTS[code]}: ${escapeXml(collapse(detail))}` : RESULTS[code];
  return (
    `${OPEN}<response><result code="${code}"><msg>${message}</msg></result>${data ? `<resData>${data}</resData>` : ''}` +
    (extension ? `<extension>${extension}</extension>` : '') +
    `<trID>${clientId ? `<clTRID>${escapeXml(clientId)}</clTRID>` : ''}<svTRID>${serverId}</svTRID></trID></response></epp>`
  );
}

/** `avail` has no way to say "ask again", so one name that cannot be judged just now fails the command. */
export function resultOfCheck(
  names: readonly string[],
  verdicts: readonly Verdict[],
  fees?: FeeCheck,
): Result {
  const failure = verdicts.find(isFailure);
  if (failure?.availability === 'unknown') return { code: 2400, detail: failure.reason };
  const extension = fees && writeFees(fees, names, verdicts);
  if (typeof extension === 'object') return extension;
  const items = names.map((name, position) => {
    const reason =
      fees && verdicts[position].availability === 'available' ? undefined : reasonOf(verdicts[position]);
    const note = reason ?? (isEstimate(verdicts[position]) && 'Estimate');
    const why = note ? `<domain:reason>${note}</domain:reason>` : '';
    return `<domain:cd><domain:name avail="${reason ? 0 : 1}">${escapeXml(name)}</domain:name>${why}</domain:cd>`;
  });
  return {
    code: 1000,
    data: `<domain:chkData xmlns:domain="${DOMAIN_NS}">${items.join('')}</domain:chkData>`,
    extension,
  };
}

/** Undefined only for a name that an ordinary create would get (RFC 8748 4). */
function reasonOf(verdict: Verdict): string | undefined {
  switch (verdict.availability) {
    case 'registered':
      return 'In use';
    case 'reserved':
      return verdict.code ? RESERVED[verdict.code] : 'Reserved';
    case 'invalid':
      return INVALID[verdict.code];
    case 'unknown':
      return 'Zone is not served here';
    case 'available': {
      const { currency, price } = verdict.premium ?? {};
      const priced = ['Premium:', currency, price].filter(Boolean).join(' ');
      return verdict.premium && (price && priced.length <= MAX_REASON ? priced : 'Premium name');
    }
  }
}
