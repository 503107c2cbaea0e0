// Replies that come from the transport itself: RFC 4991 in one dialect, section 4.2.2 of the draft in the other.

import { COUNTER } from '../../core/counters.js';
import { LIMITS } from '../../core/limits.js';
import { codeField, REASONS, type UnknownCode } from '../../core/reasons.js';
import {
  IRIS_NS,
  LWZ_NS,
  namespaceOf,
  profileOf,
  TRANSPORT_NS,
  type RegistryType,
} from '../iris/namespaces.js';
import { withFields } from '../iris/response.js';
import { escapeXml } from '../xml/element.js';
import { DraftHeader, PayloadType } from './wire.js';

export interface Notice {
  type: PayloadType;
  body: Uint8Array;
  draftHeader: number;
  draftBody: Uint8Array;
  /** The error counter to raise, if it is an error. */
  counter?: number;
}

export type FaultKind = 'descriptor' | 'payload' | 'authority' | 'system' | 'overload';

const encoder = new TextEncoder();

export const DRAFT_OPEN = `<response xmlns="${LWZ_NS}">`;
export const DRAFT_CLOSE = '</response>';

function draftError(content: string): Uint8Array {
  return encoder.encode(`${DRAFT_OPEN}<error>${content}</error>${DRAFT_CLOSE}`);
}

export function fault(kind: FaultKind, reason: string): Notice {
  const ours = kind === 'system' || kind === 'overload';
  const text = escapeXml(reason);
  const description = `<description language="en">${text}</description>`;
  return {
    type: PayloadType.Other,
    body: encoder.encode(
      `<other xmlns="${TRANSPORT_NS}" type="${ours ? 'system' : kind}-error">${description}</other>`,
    ),
    draftHeader: ours ? 0 : DraftHeader.ProtocolError,
    draftBody: draftError(
      ours ? `<systemError>${text}</systemError>` : `<invalidRequest>${text}</invalidRequest>`,
    ),
    counter: COUNTER.errors[kind],
  };
}

function faultWithCode(kind: FaultKind, code: UnknownCode): Notice {
  return fault(kind, withFields(REASONS.unknown[code], codeField(code)));
}

function profileList(types: readonly RegistryType[]): string {
  return types.map((type) => `<profile>${profileOf(type)}</profile>`).join('');
}

/** The answer to a request for version information, or for profiles. */
export function capabilities(types: readonly RegistryType[]): Notice {
  const models = types.map((type) => `<dataModel protocolId="${namespaceOf(type)}"/>`).join('');
  const sizes = `responseSizeOctets="${LIMITS.packetOctets}" requestSizeOctets="${LIMITS.packetOctets}"`;
  return {
    type: PayloadType.Versions,
    body: encoder.encode(
      `<versions xmlns="${TRANSPORT_NS}"><transferProtocol protocolId="iris.lwz1" ${sizes}>` +
        `<application protocolId="${IRIS_NS}">${models}</application></transferProtocol></versions>`,
    ),
    draftHeader: 0,
    draftBody: encoder.encode(`<profiles xmlns="${LWZ_NS}">${profileList(types)}</profiles>`),
  };
}

/** The answer to a request in a version, or for a registry type, that we do not serve. */
export function unsupported(types: readonly RegistryType[]): Notice {
  const draftBody = draftError(`<profiles>${profileList(types)}</profiles>`);
  return { ...capabilities(types), draftBody, counter: COUNTER.errors.version };
}

function sizeInformation(of: 'request' | 'response', octets: string | number): string {
  return `<size xmlns="${TRANSPORT_NS}"><${of}><octets>${octets}</octets></${of}></size>`;
}

const around = (text: string): Uint8Array[] => text.split('#').map((part) => encoder.encode(part));

/** What stands before and after the number in a size error. */
export const SIZE_ERROR = around(sizeInformation('response', '#'));
export const DRAFT_SIZE_ERROR = around(`${DRAFT_OPEN}<error><length>#</length></error>${DRAFT_CLOSE}`);

export const NOTICES = {
  truncated: fault('descriptor', 'the descriptor is incomplete'),
  reservedId: fault('descriptor', 'the transaction id 0xFFFF is reserved'),
  reservedBit: fault('descriptor', 'a reserved bit is set'),
  replyType: fault('descriptor', 'this payload type is for responses'),
  draftVersion: fault('descriptor', 'this version of LWZ is not supported'),
  badDeflate: fault('payload', 'the payload does not inflate'),
  inflatesTooFar: fault('payload', `the payload inflates to more than ${LIMITS.inflatedOctets} octets`),
  authority: fault('authority', 'the authority is not served here'),
  rateLimited: faultWithCode('overload', 'rate-limit'),
  busy: faultWithCode('overload', 'busy'),
  notLoaded: faultWithCode('system', 'not-loaded'),
  stale: faultWithCode('system', 'stale'),
  unconfirmed: faultWithCode('system', 'unconfirmed'),
  internal: fault('system', 'internal error'),
  oversized: {
    ...fault('payload', `a request may have at most ${LIMITS.packetOctets} octets`),
    type: PayloadType.Size,
    body: encoder.encode(sizeInformation('request', LIMITS.packetOctets)),
    counter: COUNTER.size_errors.request,
  },
} satisfies Record<string, Notice>;
