"""Times a table's copy to Parquet on a warm JVM. Arguments: the JDBC driver's jar, and the benchmark's job as JSON."""

import json
import os
import shutil
import sys
import time

from spark_jobs import cpu_seconds
from spark_session import local_spark


def measure(spark, job):
    output = os.path.join(job["scratch"], "spark")

    def copy():
        spark.read.format("jdbc").options(**job["options"]).load().write.parquet(output, compression="snappy")

    copy()
    shutil.rmtree(output)

    cpu_before, started = cpu_seconds(spark), time.perf_counter()
    copy()
    timing = {"timedSeconds": time.perf_counter() - started, "timedCpuSeconds": cpu_seconds(spark) - cpu_before}
    return {"rows": spark.read.parquet(output).count()} | timing


def main(driver, job):
    with local_spark(job["executors"], jars=[driver]) as spark:
        report = measure(spark, job)
    print(json.dumps(report))


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
