// The six searches of RFC 3982 section 3.1.

import { DREG_NS } from '../iris/namespaces.js';
import type { XmlElement } from '../xml/element.js';
import { enumeration, language, nonEmptyToken, token } from '../xml/scalars.js';
import {
  complex,
  each,
  invalid,
  many,
  one,
  optional,
  writeAs,
  type Infer,
  type Shape,
} from '../xml/shape.js';
import { CONTACT_ROLES } from './shapes.js';

const ns = DREG_NS;

/** Which of these a parameter allows depends on the parameter. */
export interface Match {
  exactMatch?: string;
  beginsWith?: string;
  endsWith?: string;
  inDomain?: string;
}

/** A parameter that allows these ways to match. Only `beginsWith` and `endsWith` may stand together. */
function matching<const Way extends keyof Match>(...ways: Way[]): Shape<Pick<Match, Way>> {
  const shape = complex({ ns, children: each(ways as (keyof Match)[], optional(nonEmptyToken)) });
  return {
    write: (value, ...rest) => shape.write(value, ...rest),
    read(element) {
      const match = shape.read(element);
      const given = Object.keys(match).length;
      if (given === 1 || (given === 2 && match.beginsWith && match.endsWith)) return match;
      throw invalid(element, `needs one of ${ways.join(', ')}`);
    },
  };
}

const exact = matching('exactMatch');
const exactOrPartial = matching('exactMatch', 'beginsWith', 'endsWith');
const baseDomain = optional(token);
const languages = many(language);

const contactParameters = {
  commonName: optional(exactOrPartial),
  organization: optional(exactOrPartial),
  eMail: optional(matching('exactMatch', 'inDomain')),
  ...each(['city', 'region', 'postalCode'], optional(exact)),
};

export const CONTACT_PARAMETERS = Object.keys(contactParameters) as (keyof typeof contactParameters)[];
export const HOST_PARAMETERS = ['hostName', 'hostHandle', 'ipV4Address', 'ipV6Address'] as const;

const QUERIES = {
  findRegistrarsByName: complex({ ns, children: { baseDomain, namePart: optional(exactOrPartial) } }),
  findDomainsByContact: complex({
    ns,
    children: {
      baseDomain,
      ...contactParameters,
      contactHandle: optional(exact),
      role: optional(enumeration(CONTACT_ROLES)),
      language: languages,
    },
    choice: [...CONTACT_PARAMETERS, 'contactHandle'],
  }),
  findDomainsByName: complex({ ns, children: { namePart: one(matching('beginsWith', 'endsWith')) } }),
  findDomainsByIDN: complex({ ns, children: { namePart: one(exact), language: languages } }),
  findContacts: complex({
    ns,
    children: { ...contactParameters, language: languages },
    choice: CONTACT_PARAMETERS,
  }),
  findDomainsByHost: complex({
    ns,
    children: { baseDomain, ...each(HOST_PARAMETERS, optional(exact)) },
    choice: HOST_PARAMETERS,
  }),
};

type Queries = typeof QUERIES;

/** A search, such as `{ kind: 'findDomainsByName', namePart: { beginsWith: 'tea' } }`. */
export type Query = { [Kind in keyof Queries]: { kind: Kind } & Infer<Queries[Kind]> }[keyof Queries];

/** Undefined if the element is none of the six. Throws a ProtocolError if it is one, but wrong. */
export function readQuery(element: XmlElement): Query | undefined {
  if (element.ns !== ns || !Object.hasOwn(QUERIES, element.name)) return undefined;
  const kind = element.name as keyof Queries;
  return { kind, ...QUERIES[kind].read(element) } as Query;
}

/** Whether it is of one of the six kinds. */
export function isQuery(value: unknown): boolean {
  return Object.hasOwn(QUERIES, (value as Partial<Query> | null | undefined)?.kind ?? '');
}

export function writeQuery(query: Query): string {
  return writeAs(ns, query.kind, QUERIES[query.kind] as Shape<unknown>, query);
}
