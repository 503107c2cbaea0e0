import { LRUCache } from 'lru-cache';
import { AVAILABLE, ESTIMATE, isTaken, type Verdict, type Taken } from '../core/verdict.js';
import { DCHK_NS } from '../protocol/iris/namespaces.js';
import { FIELDS_LANGUAGE, NOT_DEFINITIVE, RESPONSE_CLOSE, RESPONSE_OPEN } from '../protocol/iris/response.js';
import { parseXml } from '../protocol/xml/parse.js';
import { readAnswers, toVerdict } from './answers.js';

const ATTRIBUTES = '(?: \\w+="[\\w.-]*")*';

const ESTIMATED = `<nameNotFound><explanation language="${FIELDS_LANGUAGE}">${NOT_DEFINITIVE}</explanation></nameNotFound>`;
const ACCEPTED = '<reaction><standardReaction><controlAccepted/></standardReaction></reaction>';

/** A result set exactly as dchkd writes one without details: the name, its statuses; or neither. */
const PLAIN = new RegExp(
  `<resultSet>(?:<answer/>(?:<nameNotFound/>|${ESTIMATED})|` +
    `<answer><domain xmlns="${DCHK_NS}"${ATTRIBUTES}><domainName>([a-z0-9.-]+)</domainName>(?:<idn>[^<&]*</idn>)?` +
    `<status>((?:<\\w+${ATTRIBUTES}/>)+)</status>` +
    '(?:<lastDatabaseUpdateDateTime>[\\dTZ:-]+</lastDatabaseUpdateDateTime>)?</domain></answer>)</resultSet>',
  'y',
);

/** A result set with no answer and one explained error, as a price or a refusal is. It alone goes to the parser. */
const OTHER =
  /<resultSet><answer\/><(\w+)>(?:<explanation language="[\w-]+">[^<]*<\/explanation>)+<\/\1><\/resultSet>/y;

/** What the parser made of each `<status>` content so far. */
const meanings = new LRUCache<string, Taken>({ max: 1000 });

function readGenerally(xml: string, names: readonly string[]): Verdict[] {
  return readAnswers(parseXml(xml), names.length).map((answer, position) =>
    toVerdict(answer, names[position]),
  );
}

/** Undefined if the response is not of the plainest kind. Parsing in full would take ten times as long. */
function readPlain(xml: string, names: readonly string[]): Verdict[] | undefined {
  if (!xml.startsWith(RESPONSE_OPEN)) return undefined;
  const verdicts: Verdict[] = [];
  PLAIN.lastIndex =
    RESPONSE_OPEN.length + (xml.startsWith(ACCEPTED, RESPONSE_OPEN.length) ? ACCEPTED.length : 0);
  for (const ascii of names) {
    const start = PLAIN.lastIndex;
    const found = PLAIN.exec(xml);
    if (!found) {
      OTHER.lastIndex = start;
      const [set] = OTHER.exec(xml) ?? [];
      if (set === undefined) return undefined;
      verdicts.push(readOne(set, ascii));
      PLAIN.lastIndex = OTHER.lastIndex;
      continue;
    }
    const name = found[1];
    if (name !== undefined && name !== ascii) return undefined;
    const status = found[2];
    const free = found[0].length > ESTIMATED.length ? ESTIMATE : AVAILABLE;
    const verdict = name === undefined ? free : (meanings.get(status) ?? learn(found[0], status, ascii));
    verdicts.push(
      isTaken(verdict)
        ? { availability: verdict.availability, ascii, zone: verdict.zone, statuses: verdict.statuses }
        : verdict,
    );
  }
  return xml.slice(PLAIN.lastIndex) === RESPONSE_CLOSE ? verdicts : undefined;
}

function readOne(set: string, ascii: string): Verdict {
  return readGenerally(RESPONSE_OPEN + set + RESPONSE_CLOSE, [ascii])[0];
}

function learn(set: string, status: string, ascii: string): Verdict {
  const verdict = readOne(set, ascii);
  if (isTaken(verdict)) meanings.set(status, verdict);
  return verdict;
}

/** What a response says of each of the names that were asked, in order. */
export function readVerdicts(xml: string, names: readonly string[]): Verdict[] {
  return readPlain(xml, names) ?? readGenerally(xml, names);
}
