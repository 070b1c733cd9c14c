"""Simulated exports, laid out as instruments and gel software lay theirs out."""

import numpy as np

TIMES = np.round(np.arange(30, 45, 0.05), 2)


def trace(*centres, times=TIMES):
    bands = sum(100 * np.exp(-0.5 * ((times - centre) / 0.12) ** 2) for centre in centres)
    return np.round(3 + bands + np.random.default_rng(len(centres)).normal(0, 0.3, len(times)), 2)


def lines(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def chip_lane(sample, values, run="", times=TIMES):
    """One well of a chip, with details above its numbers and below them."""
    top = f'Data File Name,{run}.xad\nDate Created,"Monday, May 6, 2024"\n \n' if run else ""
    details = f"Number of Samples Run,3\n \nSample Name,{sample}\nNumber of Events,{len(times)}\n"
    return f"{top}{details} \nTime,Value\n{lines(times, values)} \nAlignment,On\n"


_CHIP_TABLE = """Sample Name,{}
 \nPeak Table
Size [bp],Conc. [pg/µl],Molarity [pmol/l],Observations,Area,Aligned Migration Time [s],Peak Height
35,125.00,"5,411.3",Lower Marker,30.1,43.00,70.5
{}"10,380",75.00,10.9,Upper Marker,99.2,113.00,101.5
 \nRegion Table
Name,From [s],To [s],Corr. Area,% of Total,Average Size [bp],Conc. [pg/µl]
Region 1,60.50,95.50,400.1,20,250,500.25
 \n"""


def chip_results(lanes):
    def rows(sizes):
        return "".join(f'"{size:,}",20.50,300.5,,50.5,70.25,40.5\n' for size in sizes)

    tables = (_CHIP_TABLE.format(name, rows(sizes)) for name, sizes in lanes)
    return "Data File Name,run.xad\n \n" + "".join(tables) + "Overall Results:\nNoise:,0.4,\n"
