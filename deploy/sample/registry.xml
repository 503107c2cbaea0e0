<?xml version="1.0" encoding="UTF-8"?>
<iris:serialization xmlns:iris="urn:ietf:params:xml:ns:iris1" xmlns="urn:ietf:params:xml:ns:dreg1"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">

  <iris:serviceIdentification authority="example" registryType="dreg1" entityClass="iris" entityName="id">
    <iris:authorities><iris:authority>example</iris:authority></iris:authorities>
    <iris:operatorName>Sample Registry</iris:operatorName>
    <iris:eMail>info@nic.example</iris:eMail>
    <iris:seeAlso iris:referentType="iris:simpleEntity" authority="" registryType="dreg1" entityClass="local" entityName="notice"/>
  </iris:serviceIdentification>

  <iris:simpleEntity authority="example" registryType="dreg1" entityClass="local" entityName="notice">
    <iris:property name="legal" language="en">This is sample data. None of it is real.</iris:property>
  </iris:simpleEntity>

  <iris:serializedReferral>
    <iris:source authority="" registryType="dreg1" entityClass="local" entityName="terms"/>
    <iris:entity iris:referentType="iris:simpleEntity" authority="" registryType="dreg1" entityClass="local" entityName="notice"/>
  </iris:serializedReferral>

  <iris:serializedReferral>
    <iris:source authority="" registryType="dreg1" entityClass="local" entityName="teas"/>
    <iris:searchContinuation authority="">
      <findDomainsByName><namePart><beginsWith>tea</beginsWith></namePart></findDomainsByName>
    </iris:searchContinuation>
  </iris:serializedReferral>

  <domain authority="example" registryType="dreg1" entityClass="domain-name" entityName="tea.example">
    <domainName>tea.example</domainName>
    <domainHandle>D1-SAMPLE</domainHandle>
    <nameServer iris:referentType="host" authority="" registryType="dreg1" entityClass="host-handle" entityName="H1-SAMPLE"/>
    <nameServer iris:referentType="host" authority="" registryType="dreg1" entityClass="host-name" entityName="ns2.hosting.test"/>
    <registrant iris:referentType="contact" authority="" registryType="dreg1" entityClass="contact-handle" entityName="C1-SAMPLE">
      <iris:displayName language="en">Sample Tea Shop Office</iris:displayName>
    </registrant>
    <technicalContact iris:referentType="contact" authority="" registryType="dreg1" entityClass="contact-handle" entityName="C2-SAMPLE"/>
    <status>
      <assignedAndActive><appliedDate>2018-04-01T09:00:00Z</appliedDate></assignedAndActive>
      <registrarLock><description language="en">Locked at the holder's request</description></registrarLock>
    </status>
    <registrar iris:referentType="registrationAuthority" authority="" registryType="dreg1" entityClass="registration-authority" entityName="sample-registrar" hosting="false"/>
    <initialDelegationDateTime>2018-04-01T09:00:00Z</initialDelegationDateTime>
    <expirationDateTime>2032-04-01T09:00:00Z</expirationDateTime>
  </domain>

  <domain authority="example" registryType="dreg1" entityClass="domain-name" entityName="xn--bcher-kva.example">
    <domainName>xn--bcher-kva.example</domainName>
    <idn>bücher.example</idn>
    <registrant iris:referentType="contact" authority="" registryType="dreg1" entityClass="contact-handle" entityName="C2-SAMPLE"/>
    <domainVariant iris:referentType="domain" authority="" registryType="dreg1" entityClass="domain-name" entityName="buecher.example"/>
  </domain>

  <host authority="example" registryType="dreg1" entityClass="host-handle" entityName="H1-SAMPLE">
    <hostHandle>H1-SAMPLE</hostHandle>
    <hostName>ns1.tea.example</hostName>
    <ipV4Address>192.0.2.53</ipV4Address>
    <ipV6Address>2001:db8::53</ipV6Address>
    <hostContact iris:referentType="contact" authority="" registryType="dreg1" entityClass="contact-handle" entityName="C2-SAMPLE"/>
  </host>

  <contact authority="example" registryType="dreg1" entityClass="contact-handle" entityName="C1-SAMPLE">
    <contactHandle>C1-SAMPLE</contactHandle>
    <commonName>Sample Tea Shop Office</commonName>
    <language>en</language>
    <type><role/></type>
    <organization>Sample Tea Shop</organization>
    <eMail>office@tea.example</eMail>
    <postalAddress>
      <address>1 Sample Street</address>
      <city>Sampleton</city>
      <region>Sampleshire</region>
      <postalCode>00001</postalCode>
      <country>ZZ</country>
    </postalAddress>
    <phone>+1.2025550100</phone>
    <fax private="true" xsi:nil="true"/>
  </contact>

  <contact authority="example" registryType="dreg1" entityClass="contact-handle" entityName="C2-SAMPLE">
    <contactHandle>C2-SAMPLE</contactHandle>
    <commonName>Sample Hosting Operations</commonName>
    <type><role/></type>
    <organization>Sample Hosting</organization>
    <eMail>operations@hosting.test</eMail>
  </contact>

  <registrationAuthority authority="example" registryType="dreg1" entityClass="registration-authority" entityName="sample-registrar">
    <serviceInstance iris:referentType="iris:serviceIdentification" authority="registrar.test" registryType="dreg1" entityClass="iris" entityName="id"/>
    <organizationName>Sample Registrar</organizationName>
    <registrar/>
    <domain>example</domain>
  </registrationAuthority>
</iris:serialization>
