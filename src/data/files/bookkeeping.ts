// IRIS has no result for "this zone is served" or "this label is reserved". A serialization carries them as
// simple entities of the class `local`, which any other IRIS software can load or ignore.

import type { Result, ResultOf } from '../../protocol/dreg/entities.js';

export const BOOKKEEPING = 'dchkd.registry';

/** `delegated-zone` is a zone whose zone file was loaded. */
export type Fact = 'zone' | 'delegated-zone' | 'reserved';

export function writeFact(fact: Fact, name: string): ResultOf<'simpleEntity'> {
  return {
    kind: 'simpleEntity',
    authority: '',
    registryType: 'dreg1',
    entityClass: 'local',
    entityName: `${BOOKKEEPING}/${fact}/${name}`,
    property: [{ name: fact, language: 'en', value: name }],
  };
}

export function readFact(result: Result): { fact: string; name: string } | undefined {
  if (result.kind !== 'simpleEntity' || !result.entityName.startsWith(`${BOOKKEEPING}/`)) return undefined;
  return { fact: result.property[0].name, name: result.property[0].value ?? '' };
}
