<?xml version="1.0" encoding="UTF-8"?>
<!-- A small IDN table (RFC 7940). With it, téa.example is a variant of tea.example, and año.example is invalid. -->
<lgr xmlns="urn:ietf:params:xml:ns:lgr-1.0">
  <data>
    <char cp="002D" />
    <range first-cp="0030" last-cp="0039" />
    <range first-cp="0061" last-cp="0064" />
    <char cp="0065"><var cp="00E9" type="blocked" /></char>
    <range first-cp="0066" last-cp="007A" />
    <char cp="0073 0073"><var cp="00DF" type="blocked" /></char>
    <char cp="00DF" not-when="first"><var cp="0073 0073" type="blocked" /></char>
    <char cp="00E4" />
    <char cp="00E9"><var cp="0065" type="blocked" /></char>
    <char cp="00F6" />
    <char cp="00FC" />
  </data>
  <rules>
    <rule name="first">
      <look-behind><start /></look-behind>
      <anchor />
    </rule>
  </rules>
</lgr>
