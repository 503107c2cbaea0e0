// What a zone file lacks, for the dreg1 benchmarks: contacts, registrars, glue and variants.

import { domainLocation } from '#dchkd/protocol/dreg/domain-record.js';
import { writeResult } from '#dchkd/protocol/dreg/entities.js';
import { IRIS_NS } from '#dchkd/protocol/iris/namespaces.js';
import type { Location, Reference } from '#dchkd/protocol/iris/shapes.js';
import { spell, type NamePool } from '#dchkd/loadgen/names.js';
import { writeScratch } from './lab.js';
import { HOSTERS, ZONE } from './zone.js';

export const CONTACTS = 100_000;
export const REGISTRARS = 1000;

const place = (entityClass: string, name: string): Location => ({ ...domainLocation(name), entityClass });
const refer = (entityClass: string, name: string): Reference => ({
  ...place(entityClass, name),
  referentType: 'ANY',
});

export const ipv4Of = (number: number): string => `198.18.${number >> 8}.${number & 255}`;
export const ipv6Of = (number: number): string => `2001:db8::${number.toString(16)}`;

function* entities(pool: NamePool): Generator<string> {
  yield `<serialization xmlns="${IRIS_NS}">`;
  for (let n = 0; n < CONTACTS; n++) {
    yield writeResult({
      kind: 'contact',
      ...place('contact-handle', `C${n}`),
      commonName: { value: `Desk ${n} of shop` },
      eMail: [{ value: `desk@${spell(pool, n)}` }],
      postalAddress: [{ city: { value: `Town ${n >> 3}` } }],
    });
    yield writeResult({
      kind: 'domain',
      ...domainLocation(spell(pool, n)),
      domainName: spell(pool, n),
      domainHandle: { value: `D${n}` },
      registrant: refer('contact-handle', `C${n}`),
      domainVariant: [refer('domain-name', spell(pool, n + CONTACTS))],
      registrar: refer('registration-authority', `R${n % REGISTRARS}`),
    });
  }
  for (let n = 0; n < HOSTERS; n++) {
    const addresses = { ipV4Address: [ipv4Of(n)], ipV6Address: [ipv6Of(n)] };
    yield writeResult({
      kind: 'host',
      ...place('host-handle', `H${n}`),
      hostName: `ns1.hoster${n}.example`,
      ...addresses,
    });
  }
  for (let n = 0; n < REGISTRARS; n++) {
    const registrar = {
      organizationName: `Registrar ${n} Ltd`,
      registrar: {},
      domain: [ZONE],
      serviceInstance: refer('iris', 'id'),
    };
    yield writeResult({
      kind: 'registrationAuthority',
      ...place('registration-authority', `R${n}`),
      ...registrar,
    });
  }
  yield '</serialization>';
}

export function writeRegistry(pool: NamePool): Promise<string> {
  return writeScratch('registry.xml', entities(pool));
}
