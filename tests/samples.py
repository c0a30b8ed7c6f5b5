"""Small files in each format, written from their descriptions and not by the plugin."""

import numpy as np

PEM = """<FMT> 210
<UNI> nanoTesla/sec
<XYP> 1 5 2 0
<CUR> 20.0
~ the loop
<L00> 499900 5350100 300 0
<L01> 499900 5349900 300 0
<L02> 500100 5349900 300 0
<L03> 500100 5350100 300 0 ~ last corner
<P00> 500000 5350000 300 0
<P01> 90 60 100 2 100
<P02> 90 30 100 2 200
<GEN> CRS: UTM Zone 17 North, NAD 1983
~
Client
Grid
Trou é 1
Loop 7
May 1, 2020
Borehole Metric Cable 50.00 1500 4 99
#1 8.2 May19,2015 Z23 N 1000 7000 +

-0.000200 -0.000100 0.000100 0.000200 0.000400 0.000800 0.001600
$
50 ZR0 0 A 1936.0 90 128 2 1 False False None
D7 0 0 0 0 0 0 0
 900.5 80 40 20 -1.5e-1

150 XR0 0 A 1936.0 90 128 2 2 False True None
D7 0.1 0.5 0.2 0 0.3 0.866 20
 300 8 4 2 1

150 YR0 0 A 1936.0 90 128 2 3 True False None
D7 0.1 0.5 0.2 0 0.3 0.866 20
 -200 7 5 3 1
"""

TEM = """TEM File Created by MAXWELL
LINE:H_1 DATATYPE:TEM CONFIG:DOWNHOLE XCOLLAR:100.0 YCOLLAR:200.0 ZCOLLAR:50.0 UNITS:(pT/A) &
CURRENT:20.0 BFREQ:2.5 TURNOFF:1.0 LOOP:L1 &
LV1X:0.0 LV1Y:300.0 LV1Z:50.0 LV2X:200.0 LV2Y:300.0 LV2Z:50.0 &
LV3X:200.0 LV3Y:100.0 LV3Z:50.0 LV4X:0.0 LV4Y:100.0 LV4Z:50.0
/TIMES(ms)=-1.95,1.0,2.0,4.0
/TIMESWIDTH(ms)=0.1,0.5,1.0,2.0
EAST NORTH LEVEL STATION COMPONENT CH1 CH2 CH3 CH4
/PROFILEX:STATION
130.0 200.0 10.0 50.0 A 900.5 8.25 4.5 *
160.0 200.0 -30.0 100.0 A 700.5 6.25 3.5 -1.25
"""


def raw_bytes(counts, bits=24, rate=2400, base=25, number=34):
    tags = {
        "ReadingNumber": number,
        "SampleRate": rate,
        "Freq": base,
        "DataFormat": f"I{bits}BitSigned",
        "scale": 1e-6,
        "volt_offset": 0.002,
    }
    head = "".join(f"<{name}>{value}</{name}>\r\n" for name, value in tags.items()) + "DATA\r\n"
    packed = np.asarray(counts, "<i4").view(np.uint8).reshape(-1, 4)[:, : bits // 8]
    return head.encode() + packed.tobytes()


def write_xlsx(path, text):
    """A workbook of a CSV's cells, numbers as numbers."""
    from osgeo import ogr

    header, *rows = (line.split(",") for line in text.split())
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    sheet = book.CreateLayer("Sheet1")
    for name, cell in zip(header, rows[0]):
        sheet.CreateField(ogr.FieldDefn(name, ogr.OFTString if cell[0].isalpha() else ogr.OFTReal))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for index, cell in enumerate(row):
            feature.SetField(index, cell)
        sheet.CreateFeature(feature)
    return path
