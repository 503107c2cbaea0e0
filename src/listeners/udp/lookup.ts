import type { StatusId } from '../../core/status/name-status.js';
import { Form, KEY_OCTETS, KEY_WORDS, NameKey } from '../../core/names/key.js';
import type { ServedZone } from '../../core/served-zone.js';
import type { PacketCodec } from '../../protocol/lwz/codec.js';
import { RecordField } from '../../protocol/codec/structs.js';

/** One name on its way through the packet loop: it is read, then judged, then written. The loop reuses these. */
export class Lookup {
  /** Its octets and its packed words are those in the record. */
  readonly key: NameKey;
  /** Whether it is plain ASCII, needs UTS 46, or has bad syntax. */
  form = Form.Plain;
  zone: ServedZone | undefined = undefined;
  /** What the zone's tables say of it, if that is known already. */
  status: StatusId | undefined = undefined;
  /** The counter to raise when its result set is sent. */
  counter = 0;

  /** `record` is the address of its `RecordField`s in packet memory. */
  constructor(
    private readonly codec: PacketCodec,
    readonly record: number,
  ) {
    const { buffer } = codec.bytes;
    this.key = new NameKey(
      new Uint8Array(buffer, record + RecordField.Octets, KEY_OCTETS),
      new Int32Array(buffer, record + RecordField.Packed, KEY_WORDS),
    );
  }

  /** Where the request has the name. */
  get start(): number {
    return this.codec.words[(this.record + RecordField.Start) >> 2];
  }

  get end(): number {
    return this.codec.words[(this.record + RecordField.End) >> 2];
  }

  /** Fills the key from the record, which the codec hashed with seed `seedNumber`. False if the codec left the name unread. */
  read(words: Int32Array, seedNumber: number): boolean {
    const { key, record } = this;
    const labelLength = words[(record + RecordField.LabelLength) >> 2];
    this.form = labelLength === 0 ? key.read(this.codec.view, this.start, this.end) : Form.Plain;
    if (labelLength === 0) return false;
    key.takePlain(words[(record + RecordField.Length) >> 2], labelLength);
    key.packedLength = labelLength;
    key.words = words[(record + RecordField.Words) >> 2];
    key.hash = words[(record + RecordField.Hash) >> 2];
    key.hashedWith = seedNumber;
    return true;
  }
}
