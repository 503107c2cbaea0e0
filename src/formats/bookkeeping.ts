// IRIS has no result for "this zone is served" or "this label is reserved". A serialization carries them as
// simple entities of the class `local`, which any other IRIS software can load or ignore.

import type { Result, ResultOf } from '../protocol/dreg/entities.js';

export const BOOKKEEPING = 'dchkd.registry';
const IN_USE = 'in-use';

/** `delegated-zone` is a zone whose zone file was loaded. */
export type Fact = 'zone' | 'delegated-zone' | 'reserved';

/** `inUse` marks a name that is reserved only because its zone has records there. */
export function writeFact(fact: Fact, name: string, inUse = false): ResultOf<'simpleEntity'> {
  return {
    kind: 'simpleEntity',
    authority: '',
    registryType: 'dreg1',
    entityClass: 'local',
    entityName: `${BOOKKEEPING}/${fact}/${name}`,
    property: [
      { name: fact, language: 'en', value: name },
      ...(inUse ? [{ name: IN_USE, language: 'en', value: name }] : []),
    ],
  };
}

export function readFact(result: Result): { fact: string; name: string; inUse: boolean } | undefined {
  if (result.kind !== 'simpleEntity' || !result.entityName.startsWith(`${BOOKKEEPING}/`)) return undefined;
  const [first, second] = result.property;
  return { fact: first.name, name: first.value ?? '', inUse: second?.name === IN_USE };
}
