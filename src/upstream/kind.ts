// The contract between an entry of `upstreams` and the `kind.ts` in each kind's folder.

import type { SecureContext } from 'node:tls';
import type { Rules } from '../core/policy.js';
import type { ServedZone } from '../core/served-zone.js';
import type { Access } from '../protocol/dreg/privacy.js';
import type { SiblingLink } from './iris/link.js';
import type { ZoneProofs } from './rdap/proofs.js';
import type { Upstream } from './upstream.js';

export interface KindContext {
  /** The text of the entry's `ca`. */
  ca: string | undefined;
  secureContext: () => SecureContext;
  rules: () => Rules;
  /** What an anonymous caller may see of an upstream's details; undefined if none are served. */
  details: (() => Access) | undefined;
  localZone: (zone: string) => ServedZone | undefined;
  /** Hears when the upstream fails, and with no problem, when it works again. */
  onProblem: (problem: string | undefined) => void;
  /** Hears when the upstream may have listed other zones. */
  onZones: () => void;
}

export interface Kind {
  /** `server` is the base URL for RDAP, and empty for the other kinds. */
  create(server: string): Upstream;
  link?: SiblingLink;
  proofs?: ZoneProofs;
}
