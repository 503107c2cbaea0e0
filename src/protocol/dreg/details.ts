// dchk1 is a subset of dreg1 (RFC 5144 3). This takes that subset.

import type { Details } from '../dchk/render.js';
import { settle } from '../../core/status/status.js';
import { publish } from './authority.js';
import { domainLocation, statedOf, type DomainRecord } from './domain-record.js';
import type { ResultOf } from './entities.js';
import type { Access } from './privacy.js';

/** What `access` may see of a domain, in dchk1's terms. References without an authority get `authority`. */
export function detailsOf(
  name: string,
  record: DomainRecord,
  undelegated: boolean,
  authority: string,
  access: Access,
): Details {
  const dreg = publish(access.redact({ ...record.dreg, kind: 'domain' } as ResultOf<'domain'>), authority);
  const dchk = publish(
    access.redact({ ...record.dchk, kind: 'dchkDomain' } as ResultOf<'dchkDomain'>),
    authority,
  );
  return {
    statuses: settle(statedOf({ dreg, dchk }), undelegated),
    variants: dreg.domainVariant,
    registrationReference: dchk.registrationReference ?? {
      ...domainLocation(name),
      authority,
      referentType: 'dreg:domain',
    },
    createdDateTime: dchk.createdDateTime,
    initialDelegationDateTime: dreg.initialDelegationDateTime?.value ?? dchk.initialDelegationDateTime,
    expirationDateTime: dreg.expirationDateTime?.value ?? dchk.expirationDateTime,
    seeAlso: dchk.seeAlso,
  };
}
