// Everything that can stand in an answer or a serialization, as plain objects with a `kind`.

import { dchkDomain } from '../dchk/shapes.js';
import { DCHK_NS, DREG_NS, IRIS_NS } from '../iris/namespaces.js';
import {
  limits,
  reference,
  serviceIdentification,
  simpleEntity,
  source,
  type Location,
  type Reference,
} from '../iris/shapes.js';
import { is, writeElement, type XmlElement } from '../xml/element.js';
import { token } from '../xml/scalars.js';
import { complex, invalid, one, optional, writeAs, type Infer, type Shape } from '../xml/shape.js';
import { contact, domain, host, registrationAuthority } from './shapes.js';

const RESULTS = {
  domain: { ns: DREG_NS, name: 'domain', shape: domain },
  host: { ns: DREG_NS, name: 'host', shape: host },
  contact: { ns: DREG_NS, name: 'contact', shape: contact },
  registrationAuthority: { ns: DREG_NS, name: 'registrationAuthority', shape: registrationAuthority },
  dchkDomain: { ns: DCHK_NS, name: 'domain', shape: dchkDomain },
  simpleEntity: { ns: IRIS_NS, name: 'simpleEntity', shape: simpleEntity },
  serviceIdentification: { ns: IRIS_NS, name: 'serviceIdentification', shape: serviceIdentification },
  limits: { ns: IRIS_NS, name: 'limits', shape: limits },
};

type Results = typeof RESULTS;

export type ResultOf<Kind extends keyof Results> = { kind: Kind } & Infer<Results[Kind]['shape']>;
export type Result = { [Kind in keyof Results]: ResultOf<Kind> }[keyof Results];

const continuationAttributes = complex({
  attributes: { authority: one(token), resolution: optional(token), bagRef: optional(token) },
});

/** "Ask there instead": for an entity, or with a query, which is kept as XML. */
export type Referral =
  | ({ kind: 'entity' } & Reference)
  | ({ kind: 'searchContinuation'; query: string } & Infer<typeof continuationAttributes>);

/** RFC 3981 5: the lookup that yields a referral. */
export interface SerializedReferral {
  kind: 'serializedReferral';
  source: Location;
  target: Referral;
}

/** Undefined for an element that is no result of ours. */
export function readResult(element: XmlElement): Result | undefined {
  for (const [kind, { ns, name, shape }] of Object.entries(RESULTS)) {
    if (is(element, ns, name)) return { kind, ...shape.read(element) } as Result;
  }
  return undefined;
}

export function writeResult(result: Result): string {
  const { ns, name, shape } = RESULTS[result.kind];
  return writeAs(ns, name, shape as Shape<unknown>, result);
}

export function readReferral(element: XmlElement): Referral | undefined {
  if (is(element, IRIS_NS, 'entity')) return { kind: 'entity', ...reference.read(element) };
  if (!is(element, IRIS_NS, 'searchContinuation')) return undefined;
  if (element.children.length !== 1) throw invalid(element, 'needs exactly one query');
  const attributes = continuationAttributes.read({ ...element, children: [] });
  return { kind: 'searchContinuation', ...attributes, query: writeElement(element.children[0]) };
}

export function writeReferral(referral: Referral): string {
  if (referral.kind === 'entity') return writeAs(IRIS_NS, 'entity', reference, referral);
  const [attributes] = continuationAttributes.write(referral, IRIS_NS, new Map());
  return `<searchContinuation xmlns="${IRIS_NS}"${attributes}>${referral.query}</searchContinuation>`;
}

export function readSerializedReferral(element: XmlElement): SerializedReferral | undefined {
  if (!is(element, IRIS_NS, 'serializedReferral')) return undefined;
  const [from, to, extra] = element.children;
  const target = to && readReferral(to);
  if (!is(from, IRIS_NS, 'source') || !target || extra)
    throw invalid(element, 'needs a <source> and one referral');
  return { kind: 'serializedReferral', source: source.read(from), target };
}

export function writeSerializedReferral(referral: SerializedReferral): string {
  const from = writeAs(IRIS_NS, 'source', source, referral.source);
  return `<serializedReferral>${from}${writeReferral(referral.target)}</serializedReferral>`;
}

/**
 * An entity in which `change` has replaced each object below the top. It gets the field's name.
 * Only what has changed is copied.
 */
export function mapFields<T extends object>(entity: T, change: (part: object, field: string) => object): T {
  let result = entity;
  for (const field in entity) {
    const value = entity[field];
    if (typeof value !== 'object' || value === null) continue;
    const visit = (part: unknown): unknown =>
      typeof part === 'object' && part !== null ? change(mapFields(part, change), field) : part;
    const mapped = (Array.isArray(value) ? value.map(visit) : visit(value)) as typeof value;
    if (mapped === value) continue;
    if (result === entity) result = Object.assign({}, entity);
    result[field] = mapped;
  }
  return result;
}

export function isReference(part: object): part is Reference {
  return 'referentType' in part;
}

export function mapReferences<T extends object>(
  entity: T,
  change: (found: Reference, field: string) => Reference,
): T {
  return mapFields(entity, (part, field) => (isReference(part) ? change(part, field) : part));
}

export function referencesOf(entity: object): Reference[] {
  const references: Reference[] = [];
  mapReferences(entity, (found) => {
    references.push(found);
    return found;
  });
  return references;
}
