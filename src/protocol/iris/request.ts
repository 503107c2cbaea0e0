import { ProtocolError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { escapeXml, is, type XmlElement } from '../xml/element.js';
import { token } from '../xml/scalars.js';
import { complex, each, invalid, one, type Infer } from '../xml/shape.js';
import { abbreviate, DCHKD_NS, IRIS_NS } from './namespaces.js';

const lookupEntity = complex({ attributes: each(['registryType', 'entityClass', 'entityName'], one(token)) });

export type Lookup = Infer<typeof lookupEntity>;

export type SearchSet = { registryType: string; bag?: XmlElement } & (
  { lookup: Lookup; query?: undefined } | { query: XmlElement; lookup?: undefined }
);

export interface IrisRequest {
  control?: XmlElement;
  searchSets: SearchSet[];
}

/** Reads an iris1 `<request>` (RFC 3981 4.1), or throws a ProtocolError. */
export function readRequest(root: XmlElement): IrisRequest {
  if (!is(root, IRIS_NS, 'request')) throw new ProtocolError(`expected a <request> in ${IRIS_NS}`);
  const [control, sets] = splitOff(root, 'control');
  if (control && control.children.length !== 1) throw invalid(control, 'needs exactly one child');
  if (sets.length === 0) throw invalid(root, 'lacks <searchSet>');
  if (sets.length > LIMITS.searchSets) throw invalid(root, `has more than ${LIMITS.searchSets} search sets`);
  return { control: control?.children[0], searchSets: sets.map(readSearchSet) };
}

/** An element's children, with the optional first one apart. */
function splitOff(element: XmlElement, name: string): [XmlElement | undefined, XmlElement[]] {
  if (element.text.trim()) throw invalid(element, 'may not hold text');
  const { children } = element;
  return is(children[0], IRIS_NS, name) ? [children[0], children.slice(1)] : [undefined, children];
}

function readSearchSet(element: XmlElement): SearchSet {
  if (!is(element, IRIS_NS, 'searchSet')) throw invalid(element, 'stands where <searchSet> belongs');
  const [bag, [query, extra]] = splitOff(element, 'bag');
  if (!query || extra) throw invalid(element, 'needs exactly one lookup or query');
  if (query.ns !== IRIS_NS && query.ns !== '') return { registryType: abbreviate(query.ns), bag, query };
  if (!is(query, IRIS_NS, 'lookupEntity')) throw invalid(query, 'is not a lookup or a query');
  const lookup = lookupEntity.read(query);
  return { registryType: abbreviate(lookup.registryType), bag, lookup };
}

/** What a request costs its source's quota, in names. */
export function costOf({ searchSets }: IrisRequest): number {
  return searchSets.reduce((sum, { query }) => sum + (query ? LIMITS.searchCost : 1), 0);
}

export function writeLookup({ registryType, entityClass, entityName }: Lookup): string {
  return (
    `<lookupEntity registryType="${escapeXml(registryType)}" entityClass="${escapeXml(entityClass)}" ` +
    `entityName="${escapeXml(entityName)}"/>`
  );
}

/** The control by which a client wants no quota spent upstream. */
export const ESTIMATE_CONTROL = `<estimate xmlns="${DCHKD_NS}"/>`;

/** A request with one search set around each of `contents`. */
export function writeRequest(contents: readonly string[], control?: string): string {
  const opening = `<request xmlns="${IRIS_NS}">${control ? `<control>${control}</control>` : ''}`;
  return `${opening}<searchSet>${contents.join('</searchSet><searchSet>')}</searchSet></request>`;
}
