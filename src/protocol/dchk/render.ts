import { codeField, REASONS } from '../../core/reasons.js';
import { explainPremium, fieldsOf } from '../../core/rules/prices.js';
import { isNotServed, type Taken, type Untaken } from '../../core/verdict.js';
import { DCHK_NS } from '../iris/namespaces.js';
import { errorSet, FIELDS_LANGUAGE, NOT_DEFINITIVE, type ResultSet } from '../iris/response.js';
import type { Reference } from '../iris/shapes.js';
import { formatDateTime } from '../xml/scalars.js';
import { writeAs } from '../xml/shape.js';
import {
  dchkDomain,
  draftDomain,
  toDchkStatuses,
  toDregStatuses,
  type DchkDomain,
  type DetailedStatus,
} from './shapes.js';

/** What a store or a sibling knows of a domain beyond the index. */
export interface Details extends Pick<
  DchkDomain,
  | 'registrationReference'
  | 'createdDateTime'
  | 'initialDelegationDateTime'
  | 'expirationDateTime'
  | 'lastDatabaseUpdateDateTime'
  | 'seeAlso'
> {
  statuses?: DetailedStatus[];
  variants?: Reference[];
}

/** The reason for a reservation and its code are the descriptions of its status. */
function withReason(statuses: DetailedStatus[], code: Taken['code']): DetailedStatus[] {
  if (!code) return statuses;
  const description = [
    { language: 'en', value: REASONS.reserved[code] },
    { language: FIELDS_LANGUAGE, value: codeField(code) },
  ];
  return statuses.map((status) => (status.name === 'reserved' ? { ...status, description } : status));
}

/** The result set for a taken name. `updatedAt` is the time of the data, if it is ours. */
export function renderTaken(
  taken: Taken,
  draft: boolean,
  updatedAt?: number,
  details: Details = {},
): ResultSet {
  const { statuses: stated = taken.statuses, variants, ...rest } = details;
  const statuses = withReason(stated, taken.code);
  const domain = {
    authority: taken.zone,
    registryType: 'dchk1',
    entityClass: 'domain-name',
    entityName: taken.ascii,
    domainName: taken.ascii,
    idn: taken.unicode,
    ...rest,
  };
  if (draft) {
    const status = toDregStatuses(statuses);
    return {
      answer: [writeAs(DCHK_NS, 'domain', draftDomain, { ...domain, status, domainVariant: variants })],
    };
  }
  const result: DchkDomain = {
    ...domain,
    status: toDchkStatuses(statuses),
    ...(updatedAt !== undefined && { lastDatabaseUpdateDateTime: formatDateTime(updatedAt) }),
    // RFC 5144 dropped the draft's element for variants.
    seeAlso: [...(variants ?? []), ...(rest.seeAlso ?? [])],
  };
  return { answer: [writeAs(DCHK_NS, 'domain', dchkDomain, result)] };
}

/** The result set for any other name. dreg1 uses it too. */
export function renderUntaken(verdict: Untaken): ResultSet {
  if (verdict.availability === 'available') {
    const explanation = verdict.premium && explainPremium(verdict.premium);
    const fields = [...(verdict.isEstimate ? [NOT_DEFINITIVE] : []), ...fieldsOf(verdict)].join(' ');
    return { error: { code: 'nameNotFound', explanation, fields } };
  }
  if (isNotServed(verdict)) return errorSet('queryNotSupported', verdict.reason);
  const why = { explanation: verdict.reason, fields: codeField(verdict.code) };
  if (verdict.availability === 'invalid') return { error: { code: 'invalidName', ...why } };
  return { error: { code: 'limitExceeded', ...why }, failed: true };
}
