// What the codec and its callers both read and write in its memory. Members are offsets in octets.

/** The codec's own tables lie from here on. */
export const CODEC_BASE = 0x780000;
export const MEMORY_OCTETS = CODEC_BASE + 65_536;

/** The three runs of octets around a request's names. Each is its length, and then its octets from `TEXT_OCTETS` on. */
export const enum LayoutField {
  Head = 0,
  Between = 1088,
  Tail = 2176,
  Size = 3264,
}
export const TEXT_OCTETS = 32;
export const MAX_LAYOUT_TEXT = 1024;

/** One name on its way through the loop. */
export const enum RecordField {
  /** Where the request has it. */
  Start = 0,
  End = 4,
  /** As in a `NameKey`. `LabelLength` is 0 for a name that the codec leaves to `NameKey.read`. */
  LabelLength = 8,
  Length = 12,
  Words = 16,
  Hash = 20,
  /** Its result set, and what goes into the holes. */
  Template = 24,
  OwnLength = 28,
  ZoneNumber = 32,
  Text = 36,
  TextLength = 40,
  Octets = 64,
  Packed = 352,
  Dates = 528,
  Size = 592,
}
export const DATE_LENGTH = 20;

/** What a piece of a template stands for. A greater number is the address of a phrase. */
export const enum Hole {
  End,
  /** The name, less its zone. */
  Name,
  Zone,
  /** The name in Unicode, or a whole result set from the LRU. */
  Text,
  /** Plus the date's position among a domain's dates. */
  Date,
  Last = 9,
}

/** A template is a row of pieces, up to `Hole.End`. */
export const enum PieceField {
  Kind = 0,
  /** For a zone: which one stood here last, and where, as the deflater counts. */
  SeenZone = 4,
  SeenAt = 8,
  Size = 16,
}

/** Text that many replies have. */
export const enum PhraseField {
  SeenAt = 0,
  Length = 8,
  Octets = 16,
}

/** A run of delegations in a zone file. The caller fills the first four, and the codec the others. */
export const enum RunField {
  LongestLine = 0,
  /** Whether a relative owner is under the zone. */
  IsOrigin = 4,
  /** The zone, with a dot before and behind it. */
  SuffixLength = 8,
  Suffix = 32,
  Lines = 12,
  OutEnd = 16,
  /** Where the last owner stands, and how long its first label is. */
  Owner = 20,
  LabelLength = 24,
}

/** One name of such a run, less its zone. These offsets are in words, and the next name follows its packed words. */
export const enum LabelField {
  Hash,
  /** 0 if the run has only records that sign it. */
  IsDelegated,
  Words,
  Packed,
}
