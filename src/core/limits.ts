/** The limits that no setting changes. docs/security.md explains each, and a test holds the two together. */
export const LIMITS = {
  packetOctets: 4000,
  paddingOctets: 64,
  paddedOctets: 1232,
  inflatedOctets: 65_536,
  xmlDepth: 32,
  xmlPrefixes: 64,
  searchSets: 256,
  pendingSlowRequests: 512,
  pendingSlowOctets: 1_048_576,
  waitingOctetsPerUpstream: 2_097_152,
  waitingOctets: 33_554_432,
  conversionsPerSecond: 2000,
  slowRequestCost: 5,
  searchCost: 20,
  listedZonesPerName: 4,
  searchesPerRequest: 16,
  pendingSearches: 64,
  searchScanRows: 20_000,
  additionalResults: 32,
  lineCharacters: 65_536,
  zipMembers: 1000,
  zipUnpackedOctets: 68_719_476_736,
  workbookOctets: 2_147_483_648,
  workbookKeptOctets: 134_217_728,
  workbookColumns: 1024,
  zonemdSortOctets: 268_435_456,
  entityCharacters: 1_048_576,
  beepRequestOctets: 65_536,
  beepReplyOctets: 16_777_216,
  beepChannels: 257,
  beepBufferedOctets: 1_048_576,
  beepWaitingMessages: 16_384,
  whoisLineOctets: 1024,
  eppFrameOctets: 524_288,
  eppNames: 1000,
  eppTags: 4096,
  eppFeeCommands: 16,
  eppLoginsPerConnection: 3,
  eppLoginsPerMinute: 10,
  httpNames: 1000,
  httpBodyOctets: 524_288,
  pendingBodyOctets: 33_554_432,
  jsonDepth: 32,
  httpConnections: 4096,
  httpRequestSeconds: 10,
  httpWaitingRequests: 16_384,
  changesPerRequest: 10_000,
  changesBodyOctets: 8_388_608,
  pendingChanges: 200_000,
  upstreamPending: 1024,
  rdapReplyOctets: 1_048_576,
  rdapRedirects: 3,
  logLinesPerSecond: 20,
  pendingLogOctets: 1_048_576,
} as const;

/** How much one caller may ask for. */
export interface Quota {
  namesPerSecond: number;
  bytesPerSecond: number;
}

/** How long open requests get to finish when the server stops. */
export const DRAIN_MS = 5000;

/** How long the load generator waits for a reply, unless it is told otherwise. */
export const LOST_AFTER_MS = 500;
