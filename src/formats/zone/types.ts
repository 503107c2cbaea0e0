/**
 * The fields of a record's data, a letter each. 1, 2, 4: a number of so many octets. d: a duration. n: a name, in lower
 * case (RFC 4034 6.2). N: a name as written (RFC 6840 5.1). a, A: an IPv4 or IPv6 address. s: a string with its length.
 * t: a type. T: a time. x: hex with its length. z: base32hex with its length. These take all that is left:
 * S: strings. r: a string with no length. h: hex. b: base64. m: a bitmap of types.
 */
export const RECORD_TYPES: ReadonlyMap<string, [code: number, fields?: string]> = new Map(
  Object.entries<[number, string?]>({
    A: [1, 'a'],
    NS: [2, 'n'],
    CNAME: [5, 'n'],
    SOA: [6, 'nn4dddd'],
    MB: [7, 'n'],
    MG: [8, 'n'],
    MR: [9, 'n'],
    WKS: [11],
    PTR: [12, 'n'],
    HINFO: [13, 'ss'],
    MINFO: [14, 'nn'],
    MX: [15, '2n'],
    TXT: [16, 'S'],
    RP: [17, 'nn'],
    AFSDB: [18, '2n'],
    SIG: [24],
    KEY: [25, '211b'],
    AAAA: [28, 'A'],
    LOC: [29],
    NXT: [30],
    SRV: [33, '222n'],
    NAPTR: [35, '22sssn'],
    KX: [36, '2n'],
    CERT: [37, '221b'],
    A6: [38],
    DNAME: [39, 'n'],
    APL: [42],
    DS: [43, '211h'],
    SSHFP: [44, '11h'],
    IPSECKEY: [45],
    RRSIG: [46, 't114TT2nb'],
    NSEC: [47, 'Nm'],
    DNSKEY: [48, '211b'],
    DHCID: [49, 'b'],
    NSEC3: [50, '112xzm'],
    NSEC3PARAM: [51, '112x'],
    TLSA: [52, '111h'],
    SMIMEA: [53, '111h'],
    HIP: [55],
    CDS: [59, '211h'],
    CDNSKEY: [60, '211b'],
    OPENPGPKEY: [61, 'b'],
    CSYNC: [62, '42m'],
    ZONEMD: [63, '411h'],
    SVCB: [64],
    HTTPS: [65],
    DSYNC: [66],
    SPF: [99, 'S'],
    NID: [104],
    L32: [105, '2a'],
    L64: [106],
    LP: [107, '2N'],
    EUI48: [108, 'h'],
    EUI64: [109, 'h'],
    TSIG: [250],
    URI: [256, '22r'],
    CAA: [257, '1sr'],
    AMTRELAY: [260],
    RESINFO: [261, 'S'],
    WALLET: [262, 'S'],
    DLV: [32_769, '211h'],
  }),
);

const BY_CODE = new Map([...RECORD_TYPES].map(([name, [code]]) => [code, name]));

/** A type in upper case, and by its name if it was written as `TYPE2` (RFC 3597 5). */
export function typeName(word: string): string {
  const upper = word.toUpperCase();
  return upper.startsWith('TYPE') ? (BY_CODE.get(Number(upper.slice(4))) ?? upper) : upper;
}

export function typeCode(word: string): number | undefined {
  return /^TYPE\d{1,5}$/i.test(word) ? Number(word.slice(4)) : RECORD_TYPES.get(word.toUpperCase())?.[0];
}
