import type { Quota } from '../../core/limits.js';

/** Who may ask, and how much. Networks are in CIDR notation. */
export interface RatePolicy {
  enabled: boolean;
  /** For each source prefix that is in no class. */
  quota: Quota;
  ipv4Prefix: number;
  ipv6Prefix: number;
  /** One in this many requests over the limit gets a refusal; 0 for none. */
  refuseEvery: number;
  /** All the networks of a class draw on one quota. With `fresh`, they may ask for fresh checks over BEEP. */
  classes: { name: string; networks: string[]; quota: Quota; fresh?: boolean }[];
  exempt: string[];
  /** If not empty, only these, the classes and the exempt may ask. */
  allow: string[];
  deny: string[];
}
