// LWZ from the asking side.

import { randomInt } from 'node:crypto';
import { FixedInflater } from '../protocol/deflate/fixed-inflater.js';
import { MessageWriter, type Message } from '../protocol/deflate/message-writer.js';
import { PakoStreams } from '../protocol/deflate/pako.js';
import { QuickDeflater } from '../protocol/deflate/quick.js';
import { inflateEither } from '../protocol/deflate/zlib-wrapper.js';
import { ProtocolError, RefusedError } from '../core/errors.js';
import { LWZ_NS, TRANSPORT_NS } from '../protocol/iris/namespaces.js';
import { DRAFT_CLOSE, DRAFT_OPEN } from '../protocol/lwz/notices.js';
import {
  DRAFT_DESCRIPTOR,
  DraftHeader,
  Header,
  PayloadType,
  REPLY_DESCRIPTOR,
  REQUEST_DESCRIPTOR,
  RESERVED_ID,
  type Dialect,
} from '../protocol/lwz/wire.js';
import { collapse, escapeXml, is, writeElement, type XmlElement } from '../protocol/xml/element.js';
import { decodeXml, parseXml } from '../protocol/xml/parse.js';
import type { RequestXml } from './check-request.js';

export interface LwzRequest {
  dialect: Dialect;
  authority: string;
  maxLength: number;
  xml: RequestXml;
}

/** An iris1 `<response>`, or the length that it would need. */
export type LwzReply = { xml: string; needed?: undefined } | { needed: number };

const INPUT = 131_072;
const OUTPUT = 262_144;

class Workspace {
  readonly bytes = Buffer.alloc(INPUT + OUTPUT);
  readonly view = new DataView(this.bytes.buffer);
  readonly codec = new PakoStreams(this.bytes);
  readonly inflater = new FixedInflater(this.bytes, this.codec);
  readonly quick = new QuickDeflater(this.bytes);
  readonly writer = new MessageWriter(this.view);
}
let workspace: Workspace | undefined;

function withInput(input: Uint8Array): Workspace {
  if (input.length > INPUT) throw new ProtocolError('the message is too long for LWZ');
  workspace ??= new Workspace();
  workspace.bytes.set(input);
  return workspace;
}

/** Deflates a message that never exists as text. Undefined if that does not fit `room`. */
function compose(message: Message, room: number): Buffer | undefined {
  workspace ??= new Workspace();
  const { bytes, writer } = workspace;
  writer.begin(0);
  message.write(writer);
  const length = writer.finish();
  return length <= room ? bytes.subarray(0, length) : undefined;
}

/** The quick way if that fits `room`, and else the best way, whether or not that does. */
function deflate(plain: Buffer, room: number): Buffer {
  const { bytes, codec, quick } = withInput(plain);
  const length = quick.deflate(0, plain.length, INPUT, room);
  return bytes.subarray(INPUT, INPUT + (length < 0 ? codec.deflate(0, plain.length, INPUT, OUTPUT) : length));
}

function inflate(deflated: Buffer): Buffer {
  const { bytes, view, inflater } = withInput(deflated);
  const length = inflateEither(inflater, view, 0, deflated.length, INPUT, OUTPUT);
  if (length < 0) throw new ProtocolError('the reply does not inflate');
  return bytes.subarray(INPUT, INPUT + length);
}

/** A request with a random id, deflated if it is longer than `deflateAbove` octets. */
export function encodeRequest(
  { dialect, authority, maxLength, xml }: LwzRequest,
  deflateAbove: number,
): Buffer {
  const draft = dialect === 'draft';
  const descriptor = draft
    ? Buffer.alloc(DRAFT_DESCRIPTOR)
    : Buffer.concat([Buffer.alloc(REQUEST_DESCRIPTOR), Buffer.from(authority)]);
  if (!draft) {
    descriptor[0] = Header.AcceptsDeflate;
    descriptor.writeUint16BE(randomInt(RESERVED_ID), 1);
    descriptor.writeUint16BE(maxLength, 3);
    descriptor[5] = descriptor.length - REQUEST_DESCRIPTOR;
  }
  const room = deflateAbove - descriptor.length;
  let deflated = typeof xml === 'string' || draft || xml.length <= room ? undefined : compose(xml, room);
  if (!deflated) {
    const payload = Buffer.from(
      draft
        ? `<request xmlns="${LWZ_NS}" serverName="${escapeXml(authority)}" length="${maxLength}">${xml.toString()}</request>`
        : xml.toString(),
    );
    if (payload.length <= room) return Buffer.concat([descriptor, payload]);
    deflated = deflate(payload, room);
  }
  descriptor[0] |= draft ? DraftHeader.Deflated : Header.Deflated;
  return Buffer.concat([descriptor, deflated]);
}

/** Throws a RefusedError for an error reply, and a ProtocolError for a packet that is no reply to `request`. */
export function decodeReply(packet: Buffer, request: Buffer, dialect: Dialect): LwzReply {
  const [header] = packet;
  if (dialect === 'draft') {
    const payload = packet.subarray(1);
    return readDraft(decodeXml(header & DraftHeader.Deflated ? inflate(payload) : payload));
  }
  const isReply =
    packet.length >= REPLY_DESCRIPTOR &&
    (header & (Header.Version | Header.Reply)) === (Header.Reply as number);
  if (!isReply || packet.readUint16BE(1) !== request.readUint16BE(1))
    throw new ProtocolError('not the reply to this request');
  const payload = packet.subarray(REPLY_DESCRIPTOR);
  const xml = decodeXml(header & Header.Deflated ? inflate(payload) : payload);
  const type: PayloadType = header & Header.Type;
  if (type === PayloadType.Xml) return { xml };

  const root = parseXml(xml);
  if (root.ns !== TRANSPORT_NS) throw new ProtocolError('the reply is not transport information');
  if (type === PayloadType.Versions)
    throw new RefusedError('version', 'the server does not speak this version');
  if (type === PayloadType.Other)
    throw new RefusedError(root.attributes.get('type') ?? 'error', textOf(root.children[0]));
  if (root.children[0]?.name === 'request')
    throw new RefusedError('size', 'the request is too large for the server');
  // RFC 4993's example leaves out the <response> of RFC 4991.
  return needing(root.children[0]?.children[0] ?? root.children[0]);
}

function textOf(element: XmlElement | undefined): string {
  return collapse(element?.text ?? '');
}

/** No number means `<exceedsMaximum/>`. */
function needing(element: XmlElement | undefined): LwzReply {
  return { needed: Number(textOf(element)) || Infinity };
}

function readDraft(xml: string): LwzReply {
  if (xml.startsWith(`${DRAFT_OPEN}<response xmlns=`) && xml.endsWith(DRAFT_CLOSE)) {
    return { xml: xml.slice(DRAFT_OPEN.length, -DRAFT_CLOSE.length) };
  }
  const root = parseXml(xml);
  const [content] = root.children;
  if (!is(root, LWZ_NS, 'response') || !content) throw new ProtocolError('the reply is not an LWZ response');
  if (!is(content, LWZ_NS, 'error')) return { xml: writeElement(content) };
  const [error] = content.children;
  if (error?.name === 'length') return needing(error);
  throw new RefusedError(
    error?.name ?? 'error',
    error?.name === 'profiles' ? 'the registry type is not served' : textOf(error),
  );
}

/** A packet's descriptor in words, and its payload as text. */
export function describePacket(packet: Buffer, dialect: Dialect): { summary: string; xml: string } {
  const [header = 0] = packet;
  const draft = dialect === 'draft';
  const request = !draft && !(header & Header.Reply) && packet.length >= REQUEST_DESCRIPTOR;
  const start = draft ? DRAFT_DESCRIPTOR : request ? REQUEST_DESCRIPTOR + packet[5] : REPLY_DESCRIPTOR;
  const deflated = (header & (draft ? DraftHeader.Deflated : Header.Deflated)) !== 0;
  const summary = [
    `${packet.length} octets`,
    `header 0x${header.toString(16).padStart(2, '0')}`,
    !draft && `id 0x${packet.toString('hex', 1, 3)}`,
    !draft && ['xml', 'versions', 'size', 'other'][header & Header.Type],
    request &&
      `reply up to ${packet.readUint16BE(3)}, authority "${packet.toString('utf8', REQUEST_DESCRIPTOR, start)}"`,
    deflated && 'deflated',
  ];
  let xml = '(does not inflate)';
  try {
    xml = (deflated ? inflate(packet.subarray(start)) : packet.subarray(start)).toString();
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
  }
  return { summary: summary.filter(Boolean).join(', '), xml };
}
