import { place, serialization } from './files.js';
import { CONTACT_ROLES } from '../../src/protocol/dreg/shapes.js';

const TIME = '2030-01-02T03:04:05Z';
const text = (name, value, attributes = '') => `<${name}${attributes}>${value}</${name}>`;
const times = (...names) => names.map((name) => text(name, TIME)).join('');
const refer = (name, type, entityClass, entityName, more = '') =>
  `<${name} i:referentType="${type}" ${place(entityClass, entityName)}${more}><i:displayName language="en">Shown ${entityName}</i:displayName></${name}>`;
const toContact = (name, handle = 'FULL') => refer(name, 'contact', 'contact-handle', handle);
const HISTORY = times('createdDateTime', 'lastModificationDateTime', 'lastVerificationDateTime');
const SEE = refer('i:seeAlso', 'ANY', 'local', 'memo');
const DETAILS = `${times('appliedDate')}<description language="en">why &amp; how</description>`;
const STATUSES = [
  'assignedAndOnHold',
  'revoked',
  'transferPending',
  'registryLock',
  'registrarLock',
  'other',
  'assignedAndInactive',
];

/** A serialization with every element and attribute of dreg1 and dchk1, in the order of the schemas. */
export const EVERYTHING = serialization(
  `<domain ${place('domain-handle', 'D-ALL', 'test')} resolution="top"><domainName>xn--mller-kva.test</domainName><idn>müller.test</idn>` +
    text('domainHandle', 'D-ALL', ' doNotRedistribute="true"') +
    refer('nameServer', 'host', 'host-handle', 'H-ALL') +
    CONTACT_ROLES.map((role) => toContact(role)).join('') +
    times('lastContactModificationDateTime') +
    refer('lastContactModificationBy', 'contact', 'contact-handle', 'T-1', ' temporaryReference="true"') +
    text('status', STATUSES.map((name) => text(name, DETAILS, ' scope="local"')).join('')) +
    refer('domainVariant', 'domain', 'domain-name', 'mueller.test') +
    `<registrationReference i:referentType="domain" ${place('domain-name', 'xn--mller-kva.test', 'registrar.example')}/>` +
    refer('registry', 'registrationAuthority', 'registration-authority', 'all', ' hosting="true"') +
    refer('registrar', 'registrationAuthority', 'registration-authority', 'all', ' hosting="false"') +
    times('initialDelegationDateTime') +
    '<lastRenewalDateTime private="true" xsi:nil="true"/>' +
    text('expirationDateTime', '2041-01-01T00:00:00Z', ' specialAccess="true"') +
    times('lastDelegationModificationDateTime') +
    toContact('lastDelegationModificationBy') +
    `${times('lastVerificationDateTime')}${SEE}</domain>`,
  `<domain ${place('domain-name', 'mueller.test', 'test')}><domainName>mueller.test</domainName><status><reservedDelegation/></status></domain>`,
  `<domain xmlns="urn:ietf:params:xml:ns:dchk1" ${place('domain-name', 'detail.test', 'test').replace('dreg1', 'dchk1')}><domainName>detail.test</domainName>` +
    `<status><transfer actor="registrationServiceProvider" disposition="pending" scope="s">${times('appliedDate')}<ticket>T 1</ticket>` +
    '<description language="de">läuft</description><subStatus authority="test">manual</subStatus></transfer><active/></status>' +
    `${times('createdDateTime', 'initialDelegationDateTime', 'expirationDateTime', 'lastDatabaseUpdateDateTime')}</domain>`,
  `<host ${place('host-handle', 'H-ALL', 'test')}><hostHandle>H-ALL</hostHandle><hostName>ns.all.test</hostName>` +
    `<ipV4Address>192.0.2.7</ipV4Address><ipV6Address>2001:DB8:0:0::7</ipV6Address>${toContact('hostContact')}${HISTORY}${SEE}</host>`,
  `<contact ${place('contact-handle', 'FULL', 'test')}><contactHandle>FULL</contactHandle><commonName>100% Secret_Desk</commonName><language>de</language>` +
    '<type><person><description language="en">Secret kind</description></person></type><organization>Secret Straße &lt;&amp;\'; --\\</organization>' +
    `<eMail>secret@all.test</eMail>${text('eMail', 'never@all.test', ' private="true"')}<IDNeMail>secret@müller.test</IDNeMail><sip>sip:secret@all.test</sip>` +
    '<postalAddress><address>Secret 1&#10;Floor&#9;2</address><city>Secret City</city><region>Secret Region</region><postalCode>Secret-1</postalCode>' +
    `<country>Secret</country></postalAddress><phone>Secret phone</phone><fax>Secret fax</fax>${HISTORY}${toContact('translatedContact', 'C1-SAMPLE')}${SEE}</contact>`,
  `<contact ${place('contact-handle', 'T-1', 'test')} temporaryReference="true"><commonName>Secret Temporary</commonName></contact>`,
  `<registrationAuthority ${place('registration-authority', 'all', 'test')}>${refer('serviceInstance', 'i:serviceIdentification', 'iris', 'id')}` +
    '<organizationName>All Names</organizationName><registry/><registrar/><other/><domain>test</domain></registrationAuthority>',
  `<i:simpleEntity ${place('local', 'memo', 'test')}><i:property name="n" language="en" uri="https://all.test/?a&amp;b">  two\n lines </i:property></i:simpleEntity>`,
  `<i:limits ${place('iris', 'limits', 'test')}><i:totalQueries><i:perHour>2</i:perHour></i:totalQueries></i:limits>`,
  `<i:serializedReferral><i:source ${place('domain-name', 'away.test')}/><i:entity i:referentType="domain" ${place('domain-name', 'away.test', 'registrar.example')}/></i:serializedReferral>`,
  `<i:serializedReferral><i:source ${place('iris', 'id', 'old.example')}/><i:entity i:referentType="ANY" ${place('iris', 'id', 'new.example')}/></i:serializedReferral>`,
);
