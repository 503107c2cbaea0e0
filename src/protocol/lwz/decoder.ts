import type { Inflater } from '../deflate/interfaces.js';
import { inflateEither, isZlib } from '../deflate/zlib-wrapper.js';
import type { RegistryType } from '../iris/namespaces.js';
import { LIMITS } from '../../core/limits.js';
import { DialectSniffer, Root } from './dialect.js';
import { allowedLength, Envelope } from './envelope.js';
import { viewOf } from './memory.js';
import { capabilities, NOTICES, unsupported, type Notice } from './notices.js';
import {
  DEFAULT_LENGTH,
  DraftHeader,
  Header,
  PayloadType,
  REQUEST_DESCRIPTOR,
  RESERVED_ID,
  type Dialect,
} from './wire.js';

/** What a packet calls for: reading its XML, silence because it is a reply, or a notice. */
export type Decoded = 'query' | 'reply' | Notice;

/** Reads the descriptor of either dialect into an envelope, and inflates the payload. */
export class Decoder {
  /** The envelope of the packet in hand, and where its payload is to be inflated. */
  private envelope = new Envelope();
  private out = 0;
  private readonly view: DataView;
  private readonly sniffer: DialectSniffer;
  private readonly capabilities: Notice;
  private readonly unsupported: Notice;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly inflater: Inflater,
    private readonly dialect: Dialect | 'auto',
    registryTypes: readonly RegistryType[],
  ) {
    this.view = viewOf(bytes);
    this.sniffer = new DialectSniffer(bytes);
    this.capabilities = capabilities(registryTypes);
    this.unsupported = unsupported(registryTypes);
  }

  decode(envelope: Envelope, start: number, end: number, out: number): Decoded {
    this.envelope = envelope;
    this.out = out;
    envelope.inflated = 0;
    const header = end > start ? this.bytes[start] : 0;
    if (header & Header.Reply) return 'reply';
    // Even a server pinned to RFC 4993 must know a draft reply when it sees one.
    const asDraft =
      this.dialect === 'draft' || !(header & DraftHeader.Reserved)
        ? this.tryDraft(header, start, end)
        : undefined;
    if (asDraft === 'reply') return asDraft;
    const decoded =
      asDraft !== undefined && this.dialect !== 'rfc4993' ? asDraft : this.decodeRfc(header, start, end);
    return end - start > LIMITS.packetOctets ? NOTICES.oversized : decoded;
  }

  /** Undefined if the packet is not the draft's. */
  private tryDraft(header: number, start: number, end: number): Decoded | undefined {
    const pinned = this.dialect === 'draft';
    const deflated = (header & DraftHeader.Deflated) !== 0;
    if (!pinned && !deflated && !this.sniffer.isPlainDraft(start, end)) return undefined;

    const { envelope } = this;
    envelope.draft = true;
    envelope.acceptsDeflate = true;
    envelope.maxLength = DEFAULT_LENGTH;
    const payload = this.openPayload(Math.min(start + 1, end), end, deflated);
    const root = this.sniffer.rootOf(envelope.start, envelope.end);
    if (root === Root.Reply) return 'reply';
    if (!pinned && deflated && root === Root.Foreign) return undefined;
    if (header & DraftHeader.ProtocolError) return 'reply';
    if (header & DraftHeader.Version) return NOTICES.draftVersion;
    return header & DraftHeader.Reserved ? NOTICES.reservedBit : payload;
  }

  private decodeRfc(header: number, start: number, end: number): Decoded {
    const { envelope, view } = this;
    envelope.draft = false;
    envelope.acceptsDeflate = false;
    envelope.wrapped = false;
    envelope.id = end - start >= 3 ? view.getUint16(start + 1) : RESERVED_ID;
    envelope.maxLength = DEFAULT_LENGTH;
    if (header & Header.Version) return this.unsupported;

    envelope.authorityStart = start + REQUEST_DESCRIPTOR;
    envelope.authorityEnd = envelope.authorityStart + this.bytes[start + REQUEST_DESCRIPTOR - 1];
    if (envelope.authorityEnd > end) return NOTICES.truncated;
    const type: PayloadType = header & Header.Type;
    if (envelope.id === RESERVED_ID) return NOTICES.reservedId;
    if (header & Header.Reserved) return NOTICES.reservedBit;
    if (type > PayloadType.Versions) return NOTICES.replyType;

    envelope.maxLength = allowedLength(view.getUint16(start + 3));
    envelope.acceptsDeflate = (header & Header.AcceptsDeflate) !== 0;
    if (type === PayloadType.Versions) return this.capabilities;
    return this.openPayload(envelope.authorityEnd, end, (header & Header.Deflated) !== 0);
  }

  /** Points the envelope at the XML, or at as much of it as inflated. */
  private openPayload(start: number, end: number, deflated: boolean): Decoded {
    const { envelope, view } = this;
    envelope.wrapped = deflated && isZlib(view, start, end);
    envelope.start = start;
    envelope.end = end;
    if (!deflated) return 'query';

    const result = inflateEither(this.inflater, view, start, end, this.out, LIMITS.inflatedOctets + 1);
    envelope.inflated = result < 0 ? ~result : result;
    envelope.start = this.out;
    envelope.end = this.out + envelope.inflated;
    if (envelope.inflated > LIMITS.inflatedOctets) return NOTICES.inflatesTooFar;
    return result < 0 ? NOTICES.badDeflate : 'query';
  }
}
