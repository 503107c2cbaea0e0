// For most domains, all the details are a few dates. Those are kept beside the index, where the packet loop finds them.

export const OUTLINE_DATES = ['createdDateTime', 'initialDelegationDateTime', 'expirationDateTime'] as const;

/** The codes in a table of outlines. */
export const enum Outlined {
  /** The store has no record of the name. */
  Nothing,
  Dates,
  /** Only the store has all of it. */
  More,
}

export interface Outline {
  kind: Outlined;
  /** By OUTLINE_DATES, in seconds since 1970 as 32 bits without a sign; 0 for none. */
  dates: readonly number[];
}

const NO_DATES = OUTLINE_DATES.map(() => 0);
export const NO_OUTLINE: Outline = { kind: Outlined.Nothing, dates: NO_DATES };
export const BARE_OUTLINE: Outline = { kind: Outlined.Dates, dates: NO_DATES };
export const MORE_THAN_OUTLINE: Outline = { kind: Outlined.More, dates: NO_DATES };
