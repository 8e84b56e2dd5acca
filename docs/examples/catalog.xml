<?xml version="1.0" encoding="UTF-8"?>
<catalog>
  <header><vendor>Harbour Books</vendor></header>
  <!-- prices in euros -->
  <book id="b1">
    <title>Tides &amp; Currents</title>
    <isbn>978-0-00-000001-1</isbn>
    <price>12.50</price>
    <tag>sea</tag>
    <tag>science</tag>
  </book>
  <book id="b2">
    <title>Knots</title>
    <price>8.00</price>
    <tag>sea</tag>
  </book>
  <book id="b3">
    <title>Lighthouses</title>
    <isbn>978-0-00-000003-5</isbn>
    <price>24.00</price>
    <contact email="orders@example.org">Write to orders@example.org for signed copies.</contact>
  </book>
</catalog>
