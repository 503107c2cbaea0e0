// For most domains, all the details are a few dates. Those are kept beside the index, where the packet loop finds them.

export const DATE_FIELDS = ['createdDateTime', 'initialDelegationDateTime', 'expirationDateTime'] as const;

/** The codes in a table of dates. */
export const enum DatesKind {
  /** The store has no record of the name. */
  Nothing,
  Dates,
  /** Only the store has all of it. */
  More,
}

export interface DomainDates {
  kind: DatesKind;
  /** In the order of DATE_FIELDS, in seconds since 1970 as 32 bits without a sign; 0 for none. */
  dates: readonly number[];
}

const NO_DATES = DATE_FIELDS.map(() => 0);
export const NO_RECORD: DomainDates = { kind: DatesKind.Nothing, dates: NO_DATES };
export const BARE_RECORD: DomainDates = { kind: DatesKind.Dates, dates: NO_DATES };
export const MORE_THAN_DATES: DomainDates = { kind: DatesKind.More, dates: NO_DATES };
