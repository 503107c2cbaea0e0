// RFC 7480, 9082 and 9083, as far as availability goes. Checkers read 404 as "available": nothing else gets it.

import { STATUS_CODES } from 'node:http';
import { REASONS } from '../../core/reasons.js';
import { explainPremium, fieldsOf } from '../../core/rules/prices.js';
import { isDnsState } from '../../core/status/status.js';
import { toRdap } from '../../core/status/vocabulary.js';
import { isFailure, isTaken, type Verdict } from '../../core/verdict.js';
import type { Details } from '../../protocol/dchk/render.js';
import { formatDateTime } from '../../protocol/xml/scalars.js';
import { json, type HttpReply } from './reply.js';

function rdap(status: number, members: object): HttpReply {
  return json(status, { rdapConformance: ['rdap_level_0'], ...members }, 'application/rdap+json');
}

export function rdapError(status: number, ...description: string[]): HttpReply {
  return rdap(status, { errorCode: status, title: STATUS_CODES[status], description });
}

export interface RdapContext {
  /** The scheme and authority of this service. */
  base: string;
  details?: Details;
  /** The time of the data, if the answer is from ours. */
  updatedAt?: number;
}

export function rdapDomain(verdict: Verdict, { base, details, updatedAt }: RdapContext): HttpReply {
  if (!isTaken(verdict)) {
    if (verdict.availability === 'available')
      return rdapError(
        404,
        'the name is available',
        ...(verdict.premium ? [explainPremium(verdict.premium)] : []),
        ...[fieldsOf(verdict).join(' ')].filter(Boolean),
        ...(verdict.isEstimate ? ['this is an estimate'] : []),
      );
    return rdapError(
      verdict.availability === 'invalid' ? 400 : isFailure(verdict) ? 503 : 501,
      verdict.reason,
    );
  }
  // A hold is one status in dchk1, and two in RDAP.
  const words = verdict.statuses.flatMap((status) => [
    toRdap(status),
    isDnsState(status) ? status.name : undefined,
  ]);
  const self = `${base}/rdap/domain/${verdict.ascii}`;
  const events = Object.entries({
    registration: details?.createdDateTime,
    expiration: details?.expirationDateTime,
    'last update of RDAP database': updatedAt === undefined ? undefined : formatDateTime(updatedAt),
  }).flatMap(([eventAction, eventDate]) => (eventDate ? [{ eventAction, eventDate }] : []));
  return rdap(200, {
    objectClassName: 'domain',
    // Most names come with no handle of the registry's, and a name is unique too.
    handle: verdict.ascii,
    links: [{ value: self, rel: 'self', href: self, type: 'application/rdap+json' }],
    ldhName: verdict.ascii,
    unicodeName: verdict.unicode,
    status: [...new Set(words.filter(Boolean))],
    ...(verdict.availability === 'reserved' && {
      remarks: [
        {
          title: 'Reserved',
          description: [
            'The name is reserved by the registry, and cannot be registered.',
            ...(verdict.code ? [REASONS.reserved[verdict.code]] : []),
          ],
        },
      ],
    }),
    ...(events.length > 0 && { events }),
  });
}

export function rdapHelp(zones: readonly string[]): HttpReply {
  const description = [
    'GET or HEAD /rdap/domain/NAME. The status is 404 only if the name can be registered.',
    '200: registered or reserved. 400: not a valid name. 501: under no zone served here. 429, 503: ask again later.',
    `Served zones: ${zones.join(', ') || 'none'}.`,
  ];
  return rdap(200, { notices: [{ title: 'Domain availability', description }] });
}
