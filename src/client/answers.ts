import type { Checked } from '../dchk/checker.js';
import { draftDomain, fromDchkStatuses, fromDregStatuses, toDchkStatuses } from '../dchk/shapes.js';
import { AVAILABLE, invalidName } from '../dchk/verdict.js';
import { statedOf } from '../dreg/domain-record.js';
import { readReferral, readResult, type Referral, type Result, type ResultOf } from '../dreg/entities.js';
import { ProtocolError } from '../errors.js';
import { DCHK_NS, IRIS_NS } from '../iris/namespaces.js';
import { errorSet, type ErrorCode } from '../iris/response.js';
import { toAscii, toUnicode, parentOf } from '../names/name.js';
import { isReserved, settle } from '../status/status.js';
import { DREG_STATUSES } from '../status/vocabulary.js';
import { collapse, is, writeElement, type XmlElement } from '../xml/element.js';
import { invalid } from '../xml/shape.js';

/** One result set, as it came. */
export interface Answer {
  results: Result[];
  /** Entities that the results refer to. */
  additional: Result[];
  /** Entity references and search continuations, each with the XML of the bag to take along. */
  referrals: (Referral & { bag?: string })[];
  /** The XML of results in a registry type that we do not know. */
  unrecognized: string[];
  /** `code` is an ErrorCode, or the name of a registry's own code. */
  error?: { code: ErrorCode | (string & {}); explanation?: string; unsupportedLanguages?: string[] };
}

function childrenNamed(parent: XmlElement | undefined, name: string): XmlElement[] {
  return parent?.children.filter((child) => is(child, IRIS_NS, name)) ?? [];
}

/** The draft's dchk1 has dreg1's statuses, and RFC 4993's own example still shows them. */
function readAnyResult(element: XmlElement): Result | undefined {
  const statuses = element.children.find(({ name }) => name === 'status')?.children ?? [];
  const old = statuses.some(
    ({ name }) => name !== 'other' && (DREG_STATUSES as readonly string[]).includes(name),
  );
  if (!old || !is(element, DCHK_NS, 'domain')) return readResult(element);
  const { status, domainVariant = [], seeAlso = [], ...domain } = draftDomain.read(element);
  return {
    kind: 'dchkDomain',
    ...domain,
    status: toDchkStatuses(fromDregStatuses(status)),
    seeAlso: [...domainVariant, ...seeAlso],
  };
}

function readAnswer(resultSet: XmlElement, bags: Map<string | undefined, string>): Answer {
  const [[body], [additional]] = [childrenNamed(resultSet, 'answer'), childrenNamed(resultSet, 'additional')];
  if (!body) throw invalid(resultSet, 'lacks <answer>');
  const answer: Answer = {
    results: [],
    additional: additional?.children.flatMap((child) => readAnyResult(child) ?? []) ?? [],
    referrals: [],
    unrecognized: [],
  };
  for (const child of body.children) {
    const referral = readReferral(child);
    const result = referral ? undefined : readAnyResult(child);
    if (referral)
      answer.referrals.push({ ...referral, ...(referral.bagRef && { bag: bags.get(referral.bagRef) }) });
    else if (result) answer.results.push(result);
    else answer.unrecognized.push(writeElement(child));
  }

  const [code, another] = resultSet.children.filter((child) => child !== body && child !== additional);
  if (!code) return answer;
  if (another || (code.name === 'nameNotFound' && code.ns !== IRIS_NS))
    throw invalid(resultSet, 'has a stray element');
  const [explanation] = childrenNamed(code, 'explanation');
  const languages = code.children
    .filter(({ name }) => name === 'unsupportedLanguage')
    .map(({ text }) => collapse(text));
  answer.error = {
    code: code.name,
    ...(explanation && { explanation: collapse(explanation.text) }),
    ...(languages.length > 0 && { unsupportedLanguages: languages }),
  };
  return answer;
}

/** Reads an iris1 `<response>`, which must have `count` result sets. */
export function readAnswers(response: XmlElement, count: number): Answer[] {
  if (!is(response, IRIS_NS, 'response')) throw new ProtocolError('the reply is not an IRIS response');
  const sets = childrenNamed(response, 'resultSet');
  if (sets.length !== count)
    throw new ProtocolError(`the reply has ${sets.length} result sets for ${count} search sets`);
  const bags = childrenNamed(childrenNamed(response, 'bags')[0], 'bag');
  const byId = new Map(
    bags.map((bag) => [bag.attributes.get('id'), bag.children.map(writeElement).join('')]),
  );
  return sets.map((set) => readAnswer(set, byId));
}

/** The authorities that an answer to `iris/id` lists. */
export function authoritiesIn({ results }: Answer): string[] {
  return results.flatMap((result) =>
    result.kind === 'serviceIdentification' ? result.authorities.authority : [],
  );
}

function unknown(reason: string): Checked {
  return { availability: 'unknown', resultSet: errorSet('queryNotSupported', reason) };
}

/** The domain of this name in an answer, if there is one. */
export function domainIn(
  { results }: Answer,
  ascii: string,
): ResultOf<'domain'> | ResultOf<'dchkDomain'> | undefined {
  return results
    .filter((result) => 'domainName' in result)
    .find(({ domainName }) => toAscii(domainName) === ascii);
}

/** What an answer to a dchk1 lookup says of a name. Only a bare `nameNotFound` is "available". */
export function toFinding(answer: Answer, ascii: string): Checked {
  const { results, referrals, unrecognized, error } = answer;
  const domain = domainIn(answer, ascii);
  if (domain) {
    const stated = domain.kind === 'domain' ? statedOf({ dreg: domain }) : fromDchkStatuses(domain.status);
    const statuses = settle(stated, false);
    const availability = isReserved(statuses) ? 'reserved' : 'registered';
    return { availability, ascii, unicode: toUnicode(ascii), zone: parentOf(ascii) || ascii, statuses };
  }
  if (referrals.length > 0) return unknown('the server refers to another');
  if (results.length + unrecognized.length > 0) return unknown('the server answered for something else');
  if (error?.code === 'nameNotFound') return AVAILABLE;
  if (error?.code === 'invalidName')
    return invalidName(error.explanation ?? 'the server calls the name invalid');
  return unknown(error ? (error.explanation ?? error.code) : 'the server gave an empty answer');
}
