<?xml version="1.0" encoding="utf-8"?>
<RegisterDescription ModelName="Rare" VendorName="gigerx" StandardNameSpace="None"
  SchemaMajorVersion="1" SchemaMinorVersion="1" SchemaSubMinorVersion="0"
  MajorVersion="1" MinorVersion="0" SubMinorVersion="0"
  ProductGuid="6a1c0de0-0000-4000-8000-000000000003"
  VersionGuid="6a1c0de0-0000-4000-8000-000000000004"
  xmlns="http://www.genicam.org/GenApi/Version_1_1">
  <Category Name="Root">
    <pFeature>Inner</pFeature>
    <pFeature>Outer</pFeature>
    <pFeature>Scaled</pFeature>
    <pFeature>Copied</pFeature>
    <pFeature>Checked</pFeature>
    <pFeature>List</pFeature>
    <pFeature>Factor</pFeature>
    <pFeature>Whole</pFeature>
    <pFeature>Twice</pFeature>
    <pFeature>BankSelector</pFeature>
    <pFeature>Inherited</pFeature>
    <pFeature>Wide</pFeature>
    <pFeature>InChunk</pFeature>
  </Category>
  <!-- Limits of an inner node -->
  <Integer Name="Inner">
    <pValue>InnerReg</pValue>
    <Min>0</Min>
    <Max>200</Max>
    <Inc>4</Inc>
  </Integer>
  <IntReg Name="InnerReg">
    <Address>0x100</Address>
    <Length>4</Length>
    <AccessMode>RW</AccessMode>
    <pPort>Device</pPort>
    <Endianess>BigEndian</Endianess>
  </IntReg>
  <Integer Name="Outer">
    <pValue>Inner</pValue>
    <Min>0</Min>
    <Max>400</Max>
  </Integer>
  <Float Name="Scaled">
    <pValue>Quarters</pValue>
    <Min>0</Min>
    <Max>1000</Max>
  </Float>
  <Converter Name="Quarters">
    <FormulaTo>FROM * 4</FormulaTo>
    <FormulaFrom>TO / 4</FormulaFrom>
    <pValue>Inner</pValue>
    <Slope>Increasing</Slope>
  </Converter>
  <!-- A copy that is written before the value -->
  <Integer Name="Copied">
    <pValueCopy>CopyReg</pValueCopy>
    <pValue>ValueReg</pValue>
    <Min>0</Min>
    <Max>9</Max>
  </Integer>
  <IntReg Name="CopyReg">
    <Address>0x108</Address>
    <Length>4</Length>
    <AccessMode>RW</AccessMode>
    <pPort>Device</pPort>
    <Endianess>BigEndian</Endianess>
  </IntReg>
  <IntReg Name="ValueReg">
    <Address>0x104</Address>
    <Length>4</Length>
    <AccessMode>RW</AccessMode>
    <pPort>Device</pPort>
    <Endianess>BigEndian</Endianess>
  </IntReg>
  <!-- An error that the camera reports after a write -->
  <Integer Name="Checked">
    <pError>Status</pError>
    <pValue>CheckedReg</pValue>
    <Min>0</Min>
    <Max>1</Max>
  </Integer>
  <IntReg Name="CheckedReg">
    <Address>0x10C</Address>
    <Length>4</Length>
    <AccessMode>RW</AccessMode>
    <pPort>Device</pPort>
    <Endianess>BigEndian</Endianess>
  </IntReg>
  <Enumeration Name="Status">
    <EnumEntry Name="Good">
      <Value>0</Value>
    </EnumEntry>
    <EnumEntry Name="Bad">
      <Value>1</Value>
    </EnumEntry>
    <pValue>CheckedReg</pValue>
  </Enumeration>
  <!-- NumericValue -->
  <Enumeration Name="List">
    <EnumEntry Name="Low">
      <Value>1</Value>
      <NumericValue>2.5</NumericValue>
    </EnumEntry>
    <EnumEntry Name="High">
      <Value>2</Value>
      <NumericValue>30</NumericValue>
    </EnumEntry>
    <Value>1</Value>
  </Enumeration>
  <Float Name="Factor">
    <pValue>List</pValue>
  </Float>
  <Integer Name="Whole">
    <pValue>List</pValue>
  </Integer>
  <SwissKnife Name="Twice">
    <pVariable Name="X">List</pVariable>
    <Formula>2 * X</Formula>
  </SwissKnife>
  <!-- A selector that is inherited through pValue -->
  <Integer Name="BankSelector">
    <Value>0</Value>
    <Min>0</Min>
    <Max>1</Max>
    <pSelected>BankReg</pSelected>
  </Integer>
  <IntReg Name="BankReg">
    <Address>0x110</Address>
    <Length>4</Length>
    <AccessMode>RW</AccessMode>
    <pPort>Device</pPort>
    <Endianess>BigEndian</Endianess>
  </IntReg>
  <Integer Name="Inherited">
    <pValue>BankReg</pValue>
  </Integer>
  <!-- A 48-bit address, and a condition that lies in a chunk -->
  <IntReg Name="Wide">
    <Address>0xFFFFC0000000</Address>
    <Length>4</Length>
    <AccessMode>RW</AccessMode>
    <pPort>Device</pPort>
    <Endianess>BigEndian</Endianess>
  </IntReg>
  <Integer Name="InChunk">
    <pIsAvailable>ChunkFlag</pIsAvailable>
    <pValue>ChunkFlag</pValue>
  </Integer>
  <IntReg Name="ChunkFlag">
    <Address>0</Address>
    <Length>4</Length>
    <AccessMode>RO</AccessMode>
    <pPort>Chunk</pPort>
    <Endianess>BigEndian</Endianess>
  </IntReg>
  <Port Name="Chunk">
    <ChunkID>01</ChunkID>
  </Port>
  <Port Name="Device" />
</RegisterDescription>
