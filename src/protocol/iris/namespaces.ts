const URN = 'urn:ietf:params:xml:ns:';

export const IRIS_NS = `${URN}iris1`;
export const DCHK_NS = `${URN}dchk1`;
export const DREG_NS = `${URN}dreg1`;
export const TRANSPORT_NS = `${URN}iris-transport`;
export const LWZ_NS = `${URN}iris-lwz`;

export type RegistryType = 'dchk1' | 'dreg1';

/** RFC 3981 4.3.2: a registry type is a URN or its last part, in any letter case. */
export function abbreviate(registryType: string): string {
  const lower = registryType.toLowerCase();
  return lower.startsWith(URN) ? lower.slice(URN.length) : lower;
}

export function namespaceOf(type: RegistryType): string {
  return URN + type;
}

/** RFC 3983 3. */
export function profileOf(type: string): string {
  return `http://iana.org/beep/iris1/${type}`;
}

/** Of the controls `<estimate/>` and `<fresh/>`, by which a client wants no upstream to be asked, or no cache to be used. */
export const DCHKD_NS = 'urn:x-dchkd:iris';
