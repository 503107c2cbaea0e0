/** One live change. A name may be in Unicode, and in any case. Each change can be repeated safely. */
export type Change =
  | {
      op: 'set';
      name: string;
      /** In EPP, RDAP, dchk1 or dreg1 words. Left out, a domain keeps its own. An empty list means active. */
      statuses?: readonly string[];
      /** ISO 8601. A time with no offset is UTC. */
      created?: string;
      expires?: string;
    }
  | { op: 'remove'; name: string }
  /** `name` may be a bare label, which stands for that label in every zone. */
  | { op: 'reserve' | 'unreserve'; name: string };

/** What keeps a name reserved: its own reservation, its bare label's, records in its zone file, or its domain's status. */
export type Reservation = 'name' | 'label' | 'zone-file' | 'status';

/** What became of one change. */
export interface ChangeResult {
  /** As DNS has it. */
  name: string;
  /** False if the database already said so. */
  changed: boolean;
  /** After `remove` or `unreserve`, if the name is still reserved. */
  reservedBy?: Reservation[];
}
