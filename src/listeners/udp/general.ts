import type { Wait } from '../../core/checker.js';
import type { Dataset } from '../../core/dataset.js';
import { ProtocolError } from '../../core/errors.js';
import type { Quota } from '../../core/limits.js';
import type { Address } from '../../core/net/address.js';
import { IRIS_NS, LWZ_NS } from '../../protocol/iris/namespaces.js';
import { costOf, readRequest } from '../../protocol/iris/request.js';
import { withFields, writeResponse, writeResultSet, type Reuse } from '../../protocol/iris/response.js';
import type { IrisService } from '../../protocol/iris/service.js';
import { allowedLength, type ReplyTerms } from '../../protocol/lwz/envelope.js';
import {
  capabilities,
  DRAFT_CLOSE,
  DRAFT_OPEN,
  fault,
  NOTICES,
  unsupported,
  type Notice,
} from '../../protocol/lwz/notices.js';
import { collapse, is, type XmlElement } from '../../protocol/xml/element.js';
import { parseXml } from '../../protocol/xml/parse.js';
import { invalid } from '../../protocol/xml/shape.js';

/** A packet that the loop could not answer, with its descriptor read and its payload inflated. */
export interface SlowRequest {
  terms: ReplyTerms;
  authority: string;
  payload: Uint8Array;
  quota?: Quota;
  client?: Address;
}

/** The reply to a slow request, not yet framed. */
export type Outcome = { maxLength: number; cost: number } & (
  { notice: Notice } | { notice?: undefined; xml: string; reusable: { reuse: Reuse; xml: string }[] }
);

export interface GeneralContext {
  readonly service: IrisService;
  readonly dataset: Dataset | undefined;
  readonly wait?: Wait;
}

/** The general path: any LWZ payload, through the parser and the IRIS service. */
export async function answerGenerally(request: SlowRequest, context: GeneralContext): Promise<Outcome> {
  const { service, dataset, wait } = context;
  const { quota, client } = request;
  const { draft } = request.terms;
  let { maxLength } = request.terms;
  let { authority } = request;
  let cost = 0;
  const refuse = (notice: Notice): Outcome => ({ maxLength, cost, notice });

  try {
    let root = parseXml(request.payload);
    if (draft) {
      if (is(root, LWZ_NS, 'getProfiles')) return refuse(capabilities(service.registryTypes));
      ({ root, authority, maxLength } = unwrap(root));
    }
    if (isOtherIrisVersion(root)) return refuse(unsupported(service.registryTypes));
    const irisRequest = readRequest(root);
    if (!dataset) return refuse(NOTICES.notLoaded);
    // With an upstream for other zones, any authority may turn out to be served.
    if (!dataset.forwards && !dataset.zones.servesAuthority(authority)) return refuse(NOTICES.authority);
    const served: string[] = service.registryTypes;
    if (draft && irisRequest.searchSets.some(({ registryType }) => !served.includes(registryType))) {
      return refuse(unsupported(service.registryTypes));
    }

    cost = costOf(irisRequest);
    const response = await service.handle(irisRequest, { authority, draft, quota, client, wait });
    const { resultSets } = response;
    if (resultSets.every(({ failed }) => failed)) {
      const { explanation = '', fields } = resultSets[0].error ?? {};
      return refuse(fault('system', withFields(explanation, fields)));
    }
    const xml = writeResponse(response);
    const reusable = resultSets.flatMap((set) =>
      set.reuse ? { reuse: set.reuse, xml: writeResultSet(set) } : [],
    );
    return { maxLength, cost, xml: draft ? DRAFT_OPEN + xml + DRAFT_CLOSE : xml, reusable };
  } catch (error) {
    if (error instanceof ProtocolError) return refuse(fault('payload', error.message));
    throw error;
  }
}

/** RFC 4993 3.1.5: a payload in a version of IRIS that we lack is told which we have. */
function isOtherIrisVersion({ ns, name }: XmlElement): boolean {
  return name === 'request' && ns !== IRIS_NS && /^urn:ietf:params:xml:ns:iris\d+$/.test(ns);
}

function unwrap(wrapper: XmlElement): { root: XmlElement; authority: string; maxLength: number } {
  if (!is(wrapper, LWZ_NS, 'request'))
    throw new ProtocolError(`expected <request> or <getProfiles> in ${LWZ_NS}`);
  const authority = wrapper.attributes.get('serverName');
  const length = wrapper.attributes.get('length');
  if (authority === undefined) throw invalid(wrapper, 'lacks the attribute serverName');
  if (length !== undefined && !/^\+?0*[1-9]\d*$/.test(collapse(length))) {
    throw invalid(wrapper, 'needs a positive whole number as its length');
  }
  if (wrapper.children.length !== 1 || wrapper.text.trim())
    throw invalid(wrapper, 'needs exactly one IRIS request');
  return {
    root: wrapper.children[0],
    authority: collapse(authority),
    maxLength: allowedLength(Number(length ?? 0)),
  };
}
