import {
  ConnectionError,
  messageOf,
  ProtocolError,
  RefusedError,
  ResolutionError,
  TimeoutError,
  TlsError,
} from '../core/errors.js';
import { parentOf, toAscii, toUnicode } from '../core/names/name.js';
import { codeIn, REASONS, type UnknownCode } from '../core/reasons.js';
import { offerIn } from '../core/rules/prices.js';
import { availabilityOf, settle } from '../core/status/status.js';
import { DREG_STATUSES } from '../core/status/vocabulary.js';
import {
  AVAILABLE,
  cannotTell,
  ESTIMATE,
  invalidName,
  type Available,
  type Verdict,
} from '../core/verdict.js';
import { draftDomain, fromDchkStatuses, fromDregStatuses, toDchkStatuses } from '../protocol/dchk/shapes.js';
import { statedOf } from '../protocol/dreg/domain-record.js';
import {
  readReferral,
  readResult,
  type Referral,
  type Result,
  type ResultOf,
} from '../protocol/dreg/entities.js';
import { DCHK_NS, IRIS_NS } from '../protocol/iris/namespaces.js';
import { FIELDS_LANGUAGE, NOT_DEFINITIVE, splitFields, type ErrorCode } from '../protocol/iris/response.js';
import { collapse, is, writeElement, type XmlElement } from '../protocol/xml/element.js';
import { invalid } from '../protocol/xml/shape.js';

/** One result set, as it came. */
export interface Answer {
  results: Result[];
  /** Entities that the results refer to. */
  additional: Result[];
  /** Entity references and search continuations, each with the XML of the bag to take along. */
  referrals: (Referral & { bag?: string })[];
  /** The XML of results in a registry type that we do not know. */
  unrecognized: string[];
  /** `code` is an ErrorCode, or the name of a registry's own code. `fields` is what dchkd adds for programs. */
  error?: {
    code: ErrorCode | (string & {});
    explanation?: string;
    fields?: string;
    unsupportedLanguages?: string[];
  };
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
  const [body] = childrenNamed(resultSet, 'answer');
  const [additional] = childrenNamed(resultSet, 'additional');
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
  const explanations = childrenNamed(code, 'explanation');
  const fields = explanations.find(({ attributes }) => attributes.get('language') === FIELDS_LANGUAGE);
  const explanation = explanations.find((other) => other !== fields);
  const languages = code.children
    .filter(({ name }) => name === 'unsupportedLanguage')
    .map(({ text }) => collapse(text));
  answer.error = {
    code: code.name,
    ...(explanation && { explanation: collapse(explanation.text) }),
    ...(fields && { fields: collapse(fields.text) }),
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

/** The domain of this name in an answer, if there is one. */
export function domainIn(
  { results }: Answer,
  ascii: string,
): ResultOf<'domain'> | ResultOf<'dchkDomain'> | undefined {
  return results
    .filter((result) => 'domainName' in result)
    .find(({ domainName }) => toAscii(domainName) === ascii);
}

/** What a `nameNotFound` says of a name. */
export function absenceIn(error: { explanation?: string; fields?: string }): Available {
  const fields = error.fields?.split(' ') ?? [];
  const verdict = fields.includes(NOT_DEFINITIVE) ? ESTIMATE : AVAILABLE;
  const offer = offerIn(fields, error.explanation);
  return (offer.premium ?? offer.standard) ? { ...verdict, ...offer } : verdict;
}

/** What an answer to a dchk1 lookup says of a name. Only a bare `nameNotFound` is "available". */
export function toVerdict(answer: Answer, ascii: string): Verdict {
  const { results, referrals, unrecognized, error } = answer;
  const domain = domainIn(answer, ascii);
  if (domain) {
    const stated = domain.kind === 'domain' ? statedOf({ dreg: domain }) : fromDchkStatuses(domain.status);
    const statuses = settle(stated, false);
    const availability = availabilityOf(statuses);
    const descriptions = stated.flatMap(({ description = [] }) => description);
    const fields = descriptions.find(({ language }) => language === FIELDS_LANGUAGE)?.value;
    const code = availability === 'reserved' ? codeIn(fields, REASONS.reserved) : undefined;
    return { availability, ascii, unicode: toUnicode(ascii), zone: parentOf(ascii) || ascii, statuses, code };
  }
  if (referrals.length > 0) return cannotTell('not-served', 'the server refers to another');
  if (results.length + unrecognized.length > 0)
    return cannotTell('failed', 'the server answered for something else');
  if (error?.code === 'nameNotFound') return absenceIn(error);
  if (!error) return cannotTell('failed', 'the server gave an empty answer');
  const { code, explanation = '', fields } = error;
  if (code === 'invalidName')
    return invalidName(codeIn(fields, REASONS.invalid) ?? 'rejected', explanation || undefined);
  const reason = explanation || code;
  if (code === 'queryNotSupported') return cannotTell('not-served', reason);
  return cannotTell(codeIn(fields, REASONS.unknown) ?? 'failed', reason);
}

/** The verdict on a name whose request ended in this error. */
export function verdictOfError(error: unknown): Verdict {
  const { text, fields } = splitFields(messageOf(error));
  return cannotTell(codeOfError(error, fields), text);
}

function codeOfError(error: unknown, fields: string | undefined): UnknownCode {
  if (error instanceof TimeoutError) return 'timed-out';
  if ([ConnectionError, ResolutionError, TlsError].some((kind) => error instanceof kind))
    return 'unreachable';
  if (!(error instanceof RefusedError)) return 'failed';
  return error.reason === 'authority-error' ? 'not-served' : (codeIn(fields, REASONS.unknown) ?? 'failed');
}
