import { escapeXml } from '../xml/element.js';
import { DREG_NS, IRIS_NS } from './namespaces.js';

/** Every error that a result set can carry, with its namespace (RFC 3981 4.2, RFC 3982 3.3). */
export const ERROR_CODES = {
  insufficientResources: IRIS_NS,
  invalidName: IRIS_NS,
  invalidSearch: IRIS_NS,
  queryNotSupported: IRIS_NS,
  limitExceeded: IRIS_NS,
  nameNotFound: IRIS_NS,
  permissionDenied: IRIS_NS,
  bagUnrecognized: IRIS_NS,
  bagUnacceptable: IRIS_NS,
  // RFC 3981 4.2: this means "try the bag later". We never accept a bag, so we only read this code.
  bagRefused: IRIS_NS,
  searchTooWide: DREG_NS,
  languageNotSupported: DREG_NS,
} as const;

export type ErrorCode = keyof typeof ERROR_CODES;
export type Reaction = 'controlAccepted' | 'controlDenied' | 'controlDisabled' | 'controlUnrecognized';

/** For how long a dchk1 result set may be sent again for its name. */
export interface Reuse {
  name: string;
  /** By `monotonicNow`. */
  until: number;
  /** The name's change stamp when it was made. */
  stamp: number;
  /** The counter to raise on each use. */
  counter: number;
}

/** A result set on its way out. Results are already XML. */
export interface ResultSet {
  answer?: string[];
  additional?: string[];
  error?: { code: ErrorCode; explanation?: string; fields?: string; unsupportedLanguages?: string[] };
  /** The error is the server's and not the query's. A transport may report it in its own way. */
  failed?: boolean;
  reuse?: Reuse;
}

export interface IrisResponse {
  reaction?: Reaction;
  resultSets: ResultSet[];
}

/**
 * The schema leaves an error room for nothing but explanations. So what is meant for programs stands in one with this
 * private language tag (RFC 5646 2.2.7), behind the English one, as `KEY=VALUE` with spaces between.
 */
export const FIELDS_LANGUAGE = 'x-dchkd';
export const NOT_DEFINITIVE = 'definitive=false';

/** An error of a transport has room for one text, so there the fields close it: `rate limit [code=rate-limit]`. */
export function withFields(text: string, fields: string | undefined): string {
  return fields ? `${text} [${fields}]` : text;
}

/** Undoes `withFields`. */
export function splitFields(whole: string): { text: string; fields?: string } {
  const found = / \[(\w+=[^[\]]*)\]$/.exec(whole);
  return found ? { text: whole.slice(0, found.index), fields: found[1] } : { text: whole };
}

export const RESPONSE_OPEN = `<response xmlns="${IRIS_NS}">`;
export const RESPONSE_CLOSE = '</response>';

export function errorSet(code: ErrorCode, explanation?: string): ResultSet {
  return { error: { code, explanation } };
}

export function failedSet(code: ErrorCode, explanation: string): ResultSet {
  return { error: { code, explanation }, failed: true };
}

export function writeResultSet({ answer, additional, error }: ResultSet): string {
  return (
    '<resultSet>' +
    (answer?.length ? `<answer>${answer.join('')}</answer>` : '<answer/>') +
    (additional?.length ? `<additional>${additional.join('')}</additional>` : '') +
    (error ? writeError(error) : '') +
    '</resultSet>'
  );
}

function writeError({
  code,
  explanation,
  fields,
  unsupportedLanguages = [],
}: NonNullable<ResultSet['error']>): string {
  const foreign = ERROR_CODES[code] !== IRIS_NS;
  const declare = (ns: string): string => (foreign ? ` xmlns="${ns}"` : '');
  const content =
    (explanation
      ? `<explanation${declare(IRIS_NS)} language="en">${escapeXml(explanation)}</explanation>`
      : '') +
    (fields
      ? `<explanation${declare(IRIS_NS)} language="${FIELDS_LANGUAGE}">${escapeXml(fields)}</explanation>`
      : '') +
    unsupportedLanguages
      .map((tag) => `<unsupportedLanguage>${escapeXml(tag)}</unsupportedLanguage>`)
      .join('');
  const opening = `<${code}${declare(ERROR_CODES[code])}`;
  return content ? `${opening}>${content}</${code}>` : `${opening}/>`;
}

export function writeReaction(reaction: Reaction): string {
  return `<reaction><standardReaction><${reaction}/></standardReaction></reaction>`;
}

export function writeResponse({ reaction, resultSets }: IrisResponse): string {
  return (
    RESPONSE_OPEN +
    (reaction ? writeReaction(reaction) : '') +
    resultSets.map(writeResultSet).join('') +
    RESPONSE_CLOSE
  );
}
