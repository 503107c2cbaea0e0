import { LRUCache } from 'lru-cache';
import { AVAILABLE, isTaken, type Finding, type Taken } from '../dchk/verdict.js';
import { DCHK_NS } from '../iris/namespaces.js';
import { RESPONSE_CLOSE, RESPONSE_OPEN } from '../iris/response.js';
import { parseXml } from '../xml/parse.js';
import { readAnswers, toFinding } from './answers.js';

const ATTRIBUTES = '(?: \\w+="[\\w.-]*")*';

/** A result set exactly as dchkd writes one without details: the name, its statuses; or neither. */
const PLAIN = new RegExp(
  '<resultSet>(?:<answer/><nameNotFound/>|' +
    `<answer><domain xmlns="${DCHK_NS}"${ATTRIBUTES}><domainName>([a-z0-9.-]+)</domainName>(?:<idn>[^<&]*</idn>)?` +
    `<status>((?:<\\w+${ATTRIBUTES}/>)+)</status>` +
    '(?:<lastDatabaseUpdateDateTime>[\\dTZ:-]+</lastDatabaseUpdateDateTime>)?</domain></answer>)</resultSet>',
  'y',
);

/** What the parser made of each `<status>` content so far. */
const meanings = new LRUCache<string, Taken>({ max: 1000 });

function readGenerally(xml: string, names: readonly string[]): Finding[] {
  return readAnswers(parseXml(xml), names.length).map((answer, position) =>
    toFinding(answer, names[position]),
  );
}

/** Undefined if the response is not of the plainest kind. Parsing in full would take ten times as long. */
function readPlain(xml: string, names: readonly string[]): Finding[] | undefined {
  if (!xml.startsWith(RESPONSE_OPEN)) return undefined;
  const findings: Finding[] = [];
  PLAIN.lastIndex = RESPONSE_OPEN.length;
  for (const ascii of names) {
    const [set, name, status] = PLAIN.exec(xml) ?? [];
    if (set === undefined || (name !== undefined && name !== ascii)) return undefined;
    const finding = name === undefined ? AVAILABLE : (meanings.get(status) ?? learn(set, status, ascii));
    findings.push(
      isTaken(finding)
        ? { availability: finding.availability, ascii, zone: finding.zone, statuses: finding.statuses }
        : finding,
    );
  }
  return xml.slice(PLAIN.lastIndex) === RESPONSE_CLOSE ? findings : undefined;
}

function learn(set: string, status: string, ascii: string): Finding {
  const [finding] = readGenerally(RESPONSE_OPEN + set + RESPONSE_CLOSE, [ascii]);
  if (isTaken(finding)) meanings.set(status, finding);
  return finding;
}

/** What a response says of each of the names that were asked, in order. */
export function readFindings(xml: string, names: readonly string[]): Finding[] {
  return readPlain(xml, names) ?? readGenerally(xml, names);
}
