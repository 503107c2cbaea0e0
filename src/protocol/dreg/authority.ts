// RFC 3981 5: at rest, a reference to one of our own entities has an empty authority.

import { mapReferences, type Result, type SerializedReferral } from './entities.js';

/** Empties the authority of references into a served zone, or to the result's own authority. */
export function localize<T extends Result | SerializedReferral>(
  entity: T,
  zones: { has(zone: string): boolean },
): T {
  const own = entity.kind === 'serializedReferral' ? undefined : entity.authority.toLowerCase();
  const isOurs = (authority: string): boolean =>
    authority.toLowerCase() === own || zones.has(authority.toLowerCase());
  const local = <Part extends { authority: string }>(part: Part): Part =>
    isOurs(part.authority) ? { ...part, authority: '' } : part;
  // A referral's target is left alone: it often names a server of the same zone that is not us.
  return entity.kind === 'serializedReferral'
    ? { ...entity, source: local(entity.source) }
    : mapReferences(entity, local);
}

/** Gives a result, and each of its local references, an authority that this server answers to. */
export function publish<T extends Result>(result: T, authority: string): T {
  const filled = mapReferences(result, (reference) =>
    reference.authority ? reference : Object.assign({}, reference, { authority }),
  );
  return Object.assign({}, filled, { authority });
}
