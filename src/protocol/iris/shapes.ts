// The types of RFC 3981 section 6.

import { collapse } from '../xml/element.js';
import { boolean, count, language, string, token } from '../xml/scalars.js';
import { complex, each, many, one, optional, scalar, some, type Infer } from '../xml/shape.js';
import { DCHK_NS, DREG_NS, IRIS_NS } from './namespaces.js';

const PREFIXES = new Map([
  ['iris', IRIS_NS],
  ['dreg', DREG_NS],
  ['dchk', DCHK_NS],
]);

/** `ANY` or a QName. We hold it with one of our own prefixes, or as `{namespace}name`. */
const referentType = scalar<string>(
  'ANY or the name of a result',
  (text, { scope }) => {
    const [whole, prefix = '', name] = /^(?:([^:]+):)?([\p{L}_][\p{L}\d_.-]*)$/u.exec(collapse(text)) ?? [];
    const ns = scope.get(prefix);
    if (whole === 'ANY' || (whole && !ns && !prefix)) return 'ANY';
    if (!whole || !ns) return undefined;
    const known = [...PREFIXES].find(([, uri]) => uri === ns);
    return known ? `${known[0]}:${name}` : `{${ns}}${name}`;
  },
  (value, prefixes) => {
    const foreign = /^\{(.*)\}(.*)$/s.exec(value);
    const prefix = foreign ? `ns${prefixes.size}` : value.split(':')[0];
    const ns = foreign?.[1] ?? PREFIXES.get(prefix);
    if (ns) prefixes.set(prefix, ns);
    return foreign ? `${prefix}:${foreign[2]}` : value;
  },
);

export const localized = complex({ attributes: { language: one(language) }, value: string });
export const marker = complex({});

/** Where an entity is found. */
export const location = {
  authority: one(token),
  resolution: optional(token),
  registryType: one(token),
  entityClass: one(token),
  entityName: one(token),
};

export const resultAttributes = { ...location, temporaryReference: optional(boolean) };

export const referenceParts = {
  ns: IRIS_NS,
  attributes: {
    ...resultAttributes,
    referentType: one(referentType, { ns: IRIS_NS, prefix: 'iris' }),
    bagRef: optional(token),
  },
  children: { displayName: many(localized) },
};

export const reference = complex(referenceParts);
export const seeAlso = many(reference, { ns: IRIS_NS });
export const source = complex({ attributes: location });

export const serviceIdentification = complex({
  ns: IRIS_NS,
  attributes: resultAttributes,
  children: {
    authorities: one(complex({ ns: IRIS_NS, children: { authority: some(token) } })),
    operatorName: optional(string),
    eMail: many(string),
    phone: many(string),
    seeAlso,
  },
});

const rates = complex({
  ns: IRIS_NS,
  children: each(['perSecond', 'perMinute', 'perHour', 'perDay'], optional(count)),
});

export const limits = complex({
  ns: IRIS_NS,
  attributes: resultAttributes,
  children: {
    ...each(['totalQueries', 'totalResults', 'totalSessions'], optional(rates)),
    otherRestrictions: optional(complex({ ns: IRIS_NS, children: { description: many(localized) } })),
    seeAlso,
  },
});

const property = complex({
  attributes: { name: one(string), language: one(language), uri: optional(token) },
  value: string,
});

export const simpleEntity = complex({
  ns: IRIS_NS,
  attributes: resultAttributes,
  children: { property: some(property) },
});

export type Reference = Infer<typeof reference>;
export type Location = Infer<typeof source>;
export type ServiceIdentification = Infer<typeof serviceIdentification>;
export type Limits = Infer<typeof limits>;
