SELECT
  1 AS "vrsql_format",
  '{"keys":["arm"],"blocks":[{"outcome":{"columns":["y"]},"features":[{"kind":"value","column":"y"},{"kind":"value","column":"x"},{"kind":"count","column":"x"}]}],"tallies":[{"kind":"rows"},{"kind":"repeated","column":"id"},{"kind":"crossing","column":"id"},{"kind":"unlabelled","column":"id"}]}' AS "vrsql_layout",
  "key_0",
  COUNT(*) AS "tally_0",
  ROUND(SUM("r0")) AS "tally_1",
  ROUND(SUM("r1")) AS "tally_2",
  ROUND(SUM("r2")) AS "tally_3",
  MAX("m7") AS "b0_origin_1",
  MAX("m8") AS "b0_origin_2",
  COUNT("d9") AS "b0_n",
  SUM("d9") AS "b0_sum_1",
  SUM("d10") AS "b0_sum_2",
  COUNT("d10") AS "b0_sum_3",
  SUM("d9" * "d9") AS "b0_product_1_1",
  SUM("d9" * "d10") AS "b0_product_1_2",
  SUM("d9" * "r5") AS "b0_product_1_3",
  SUM("d10" * "d10") AS "b0_product_2_2",
  SUM("d10") AS "b0_product_2_3",
  COUNT("d10") AS "b0_product_3_3"
FROM (
  SELECT
    "key_0",
    "r0",
    "r1",
    "r2",
    "r5",
    "m7",
    "m8",
    ("r3" - "m7") AS "d9",
    ("r4" - "m8") AS "d10"
  FROM (
    SELECT
      "key_0",
      "r0",
      "r1",
      "r2",
      "r3",
      "r4",
      "r5",
      AVG("r3") OVER (PARTITION BY "key_0") AS "m7",
      AVG("r4") OVER (PARTITION BY "key_0") AS "m8"
    FROM (
      SELECT
        "i0" AS "key_0",
        CAST(CASE WHEN "i1" IS NOT NULL AND ROW_NUMBER() OVER (PARTITION BY "i1", CASE WHEN "i0" IS NULL THEN 1 ELSE 0 END ORDER BY "i0") = 2 THEN 1 ELSE 0 END AS DOUBLE) AS "r0",
        CAST(CASE WHEN "i1" IS NOT NULL AND DENSE_RANK() OVER (PARTITION BY "i1", CASE WHEN "i0" IS NULL THEN 1 ELSE 0 END ORDER BY "i0") = 2 AND RANK() OVER (PARTITION BY "i1", CASE WHEN "i0" IS NULL THEN 1 ELSE 0 END ORDER BY "i0") = ROW_NUMBER() OVER (PARTITION BY "i1", CASE WHEN "i0" IS NULL THEN 1 ELSE 0 END ORDER BY "i0") THEN 1 ELSE 0 END AS DOUBLE) AS "r1",
        CAST(CASE WHEN "i2" THEN 1 ELSE 0 END AS DOUBLE) AS "r2",
        CASE WHEN ABS("i3") < 1.7e+308 THEN "i3" END AS "r3",
        CASE WHEN ABS("i3") < 1.7e+308 AND ABS("i4") < 1.7e+308 THEN "i4" END AS "r4",
        CAST(CASE WHEN ABS("i3") < 1.7e+308 AND ABS("i4") < 1.7e+308 THEN 1 ELSE 0 END AS DOUBLE) AS "r5"
      FROM (
        SELECT
          "t0"."arm" AS "i0",
          "t0"."id" AS "i1",
          "t0"."id" IS NULL AS "i2",
          "t0"."y" AS "i3",
          CAST(CAST("t0"."x" AS INT) AS DOUBLE) AS "i4"
        FROM "users" AS "t0"
      ) AS s3
    ) AS s2
  ) AS s1
) AS s0
GROUP BY
  "key_0";

SELECT
  1 AS "vrsql_format",
  '{"keys":["vrsql_origin","vrsql_rows_before","vrsql_first","vrsql_last"],"blocks":[{"outcome":{"columns":["vrsql_n"]},"features":[{"kind":"value","column":"vrsql_n"},{"kind":"value","column":"vrsql_ss"},{"kind":"value","column":"vrsql_nd"},{"kind":"value","column":"vrsql_ndd"}]},{"outcome":{"columns":["vrsql_raw"]},"features":[{"kind":"value","column":"vrsql_raw"}]},{"outcome":{"columns":["vrsql_w"]},"features":[{"kind":"value","column":"vrsql_w"}]},{"outcome":{"columns":["vrsql_wd"]},"features":[{"kind":"value","column":"vrsql_wd"}]},{"outcome":{"columns":["vrsql_wdd"]},"features":[{"kind":"value","column":"vrsql_wdd"}]},{"outcome":{"columns":["vrsql_v"]},"features":[{"kind":"value","column":"vrsql_v"}]},{"outcome":{"columns":["vrsql_wv"]},"features":[{"kind":"value","column":"vrsql_wv"}]},{"outcome":{"columns":["vrsql_wwv"]},"features":[{"kind":"value","column":"vrsql_wwv"}]},{"outcome":{"columns":["vrsql_n"]},"features":[{"kind":"value","column":"vrsql_n"},{"kind":"value","column":"vrsql_ss"},{"kind":"value","column":"vrsql_running_ss"},{"kind":"value","column":"vrsql_a"},{"kind":"value","column":"vrsql_b"}]}],"tallies":[{"kind":"rows"},{"kind":"sum","column":"vrsql_unlabelled_rows"},{"kind":"sum","column":"vrsql_missing_rows"},{"kind":"sum","column":"vrsql_opens"},{"kind":"sum","column":"vrsql_unordered"}],"recipe":{"groups":"of \\"y\\" by \\"arm\\"","running means":"in the order of \\"arm\\""}}' AS "vrsql_layout",
  "key_0",
  "key_1",
  "key_2",
  "key_3",
  COUNT(*) AS "tally_0",
  ROUND(SUM("r0")) AS "tally_1",
  ROUND(SUM("r1")) AS "tally_2",
  ROUND(SUM("r2")) AS "tally_3",
  ROUND(SUM("r3")) AS "tally_4",
  MAX("m22") AS "b0_origin_1",
  MAX("m23") AS "b0_origin_2",
  MAX("m24") AS "b0_origin_3",
  MAX("m25") AS "b0_origin_4",
  COUNT("d36") AS "b0_n",
  SUM("d36") AS "b0_sum_1",
  SUM("d37") AS "b0_sum_2",
  SUM("d38") AS "b0_sum_3",
  SUM("d39") AS "b0_sum_4",
  SUM("d36" * "d36") AS "b0_product_1_1",
  SUM("d36" * "d37") AS "b0_product_1_2",
  SUM("d36" * "d38") AS "b0_product_1_3",
  SUM("d36" * "d39") AS "b0_product_1_4",
  SUM("d37" * "d37") AS "b0_product_2_2",
  SUM("d37" * "d38") AS "b0_product_2_3",
  SUM("d37" * "d39") AS "b0_product_2_4",
  SUM("d38" * "d38") AS "b0_product_3_3",
  SUM("d38" * "d39") AS "b0_product_3_4",
  SUM("d39" * "d39") AS "b0_product_4_4",
  MAX("m26") AS "b1_origin_1",
  COUNT("d40") AS "b1_n",
  SUM("d40") AS "b1_sum_1",
  SUM("d40" * "d40") AS "b1_product_1_1",
  MAX("m27") AS "b2_origin_1",
  COUNT("d41") AS "b2_n",
  SUM("d41") AS "b2_sum_1",
  SUM("d41" * "d41") AS "b2_product_1_1",
  MAX("m28") AS "b3_origin_1",
  COUNT("d42") AS "b3_n",
  SUM("d42") AS "b3_sum_1",
  SUM("d42" * "d42") AS "b3_product_1_1",
  MAX("m29") AS "b4_origin_1",
  COUNT("d43") AS "b4_n",
  SUM("d43") AS "b4_sum_1",
  SUM("d43" * "d43") AS "b4_product_1_1",
  MAX("m30") AS "b5_origin_1",
  COUNT("d44") AS "b5_n",
  SUM("d44") AS "b5_sum_1",
  SUM("d44" * "d44") AS "b5_product_1_1",
  MAX("m31") AS "b6_origin_1",
  COUNT("d45") AS "b6_n",
  SUM("d45") AS "b6_sum_1",
  SUM("d45" * "d45") AS "b6_product_1_1",
  MAX("m32") AS "b7_origin_1",
  COUNT("d46") AS "b7_n",
  SUM("d46") AS "b7_sum_1",
  SUM("d46" * "d46") AS "b7_product_1_1",
  MAX("m22") AS "b8_origin_1",
  MAX("m23") AS "b8_origin_2",
  MAX("m33") AS "b8_origin_3",
  MAX("m34") AS "b8_origin_4",
  MAX("m35") AS "b8_origin_5",
  COUNT("d36") AS "b8_n",
  SUM("d36") AS "b8_sum_1",
  SUM("d37") AS "b8_sum_2",
  SUM("d47") AS "b8_sum_3",
  SUM("d48") AS "b8_sum_4",
  SUM("d49") AS "b8_sum_5",
  SUM("d36" * "d36") AS "b8_product_1_1",
  SUM("d36" * "d37") AS "b8_product_1_2",
  SUM("d36" * "d47") AS "b8_product_1_3",
  SUM("d36" * "d48") AS "b8_product_1_4",
  SUM("d36" * "d49") AS "b8_product_1_5",
  SUM("d37" * "d37") AS "b8_product_2_2",
  SUM("d37" * "d47") AS "b8_product_2_3",
  SUM("d37" * "d48") AS "b8_product_2_4",
  SUM("d37" * "d49") AS "b8_product_2_5",
  SUM("d47" * "d47") AS "b8_product_3_3",
  SUM("d47" * "d48") AS "b8_product_3_4",
  SUM("d47" * "d49") AS "b8_product_3_5",
  SUM("d48" * "d48") AS "b8_product_4_4",
  SUM("d48" * "d49") AS "b8_product_4_5",
  SUM("d49" * "d49") AS "b8_product_5_5"
FROM (
  SELECT
    "key_0",
    "key_1",
    "key_2",
    "key_3",
    "r0",
    "r1",
    "r2",
    "r3",
    "m22",
    "m23",
    "m24",
    "m25",
    "m26",
    "m27",
    "m28",
    "m29",
    "m30",
    "m31",
    "m32",
    "m33",
    "m34",
    "m35",
    ("r4" - "m22") AS "d36",
    ("r5" - "m23") AS "d37",
    ("r6" - "m24") AS "d38",
    ("r7" - "m25") AS "d39",
    ("r8" - "m26") AS "d40",
    ("r9" - "m27") AS "d41",
    ("r10" - "m28") AS "d42",
    ("r11" - "m29") AS "d43",
    ("r12" - "m30") AS "d44",
    ("r13" - "m31") AS "d45",
    ("r14" - "m32") AS "d46",
    ("r15" - "m33") AS "d47",
    ("r16" - "m34") AS "d48",
    ("r17" - "m35") AS "d49"
  FROM (
    SELECT
      "key_0",
      "key_1",
      "key_2",
      "key_3",
      "r0",
      "r1",
      "r2",
      "r3",
      "r4",
      "r5",
      "r6",
      "r7",
      "r8",
      "r9",
      "r10",
      "r11",
      "r12",
      "r13",
      "r14",
      "r15",
      "r16",
      "r17",
      AVG("r4") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m22",
      AVG("r5") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m23",
      AVG("r6") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m24",
      AVG("r7") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m25",
      AVG("r8") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m26",
      AVG("r9") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m27",
      AVG("r10") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m28",
      AVG("r11") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m29",
      AVG("r12") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m30",
      AVG("r13") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m31",
      AVG("r14") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m32",
      AVG("r15") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m33",
      AVG("r16") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m34",
      AVG("r17") OVER (PARTITION BY "key_0", "key_1", "key_2", "key_3") AS "m35"
    FROM (
      SELECT
        "i0" AS "key_0",
        "i1" AS "key_1",
        "i2" AS "key_2",
        "i3" AS "key_3",
        "i4" AS "r0",
        "i5" AS "r1",
        "i6" AS "r2",
        "i7" AS "r3",
        CASE WHEN ABS("i8") < 1.7e+308 THEN "i8" END AS "r4",
        CASE WHEN ABS("i8") < 1.7e+308 AND ABS("i9") < 1.7e+308 THEN "i9" END AS "r5",
        CASE WHEN ABS("i8") < 1.7e+308 AND ABS("i10") < 1.7e+308 THEN "i10" END AS "r6",
        CASE WHEN ABS("i8") < 1.7e+308 AND ABS("i11") < 1.7e+308 THEN "i11" END AS "r7",
        CASE WHEN ABS("i12") < 1.7e+308 THEN "i12" END AS "r8",
        CASE WHEN ABS("i13") < 1.7e+308 THEN "i13" END AS "r9",
        CASE WHEN ABS("i14") < 1.7e+308 THEN "i14" END AS "r10",
        CASE WHEN ABS("i15") < 1.7e+308 THEN "i15" END AS "r11",
        CASE WHEN ABS("i16") < 1.7e+308 THEN "i16" END AS "r12",
        CASE WHEN ABS("i17") < 1.7e+308 THEN "i17" END AS "r13",
        CASE WHEN ABS("i18") < 1.7e+308 THEN "i18" END AS "r14",
        CASE WHEN ABS("i8") < 1.7e+308 AND ABS("i19") < 1.7e+308 THEN "i19" END AS "r15",
        CASE WHEN ABS("i8") < 1.7e+308 AND ABS("i20") < 1.7e+308 THEN "i20" END AS "r16",
        CASE WHEN ABS("i8") < 1.7e+308 AND ABS("i21") < 1.7e+308 THEN "i21" END AS "r17"
      FROM (
        SELECT
          CASE WHEN ABS("t7"."vrsql_origin") < 1.7e+308 THEN "t7"."vrsql_origin" ELSE NULL END AS "i0",
          "t7"."vrsql_rows_before" AS "i1",
          "t7"."vrsql_first" AS "i2",
          "t7"."vrsql_last" AS "i3",
          "t7"."vrsql_unlabelled_rows" AS "i4",
          "t7"."vrsql_missing_rows" AS "i5",
          "t7"."vrsql_opens" AS "i6",
          "t7"."vrsql_unordered" AS "i7",
          "t7"."vrsql_n" AS "i8",
          "t7"."vrsql_ss" AS "i9",
          "t7"."vrsql_nd" AS "i10",
          "t7"."vrsql_ndd" AS "i11",
          "t7"."vrsql_raw" AS "i12",
          "t7"."vrsql_w" AS "i13",
          "t7"."vrsql_wd" AS "i14",
          "t7"."vrsql_wdd" AS "i15",
          "t7"."vrsql_v" AS "i16",
          "t7"."vrsql_wv" AS "i17",
          "t7"."vrsql_wwv" AS "i18",
          "t7"."vrsql_running_ss" AS "i19",
          "t7"."vrsql_a" AS "i20",
          "t7"."vrsql_b" AS "i21"
        FROM (
          SELECT
            "t6"."label",
            "t6"."rows",
            "t6"."n",
            "t6"."total",
            "t6"."raw",
            "t6"."base",
            "t6"."vrsql_n",
            "t6"."vrsql_origin",
            "t6"."vrsql_ss",
            "t6"."d",
            "t6"."vrsql_nd",
            "t6"."vrsql_ndd",
            "t6"."vrsql_raw",
            "t6"."vrsql_w",
            "t6"."vrsql_wd",
            "t6"."vrsql_wdd",
            "t6"."vrsql_v",
            "t6"."vrsql_wv",
            "t6"."vrsql_wwv",
            "t6"."vrsql_unlabelled_rows",
            "t6"."vrsql_missing_rows",
            "t6"."rows_here",
            "t6"."total_here",
            "t6"."squares_here",
            "t6"."vrsql_first",
            "t6"."vrsql_last",
            "t6"."vrsql_unordered",
            "t6"."vrsql_n" * (
              "t6"."d" - (
                (
                  "t6"."total_here" + (
                    (
                      CAST('0.0' AS DOUBLE) - "t6"."vrsql_origin"
                    ) * CAST('0.0' AS DOUBLE)
                  )
                ) / (
                  "t6"."rows_here" + CAST('0.0' AS DOUBLE)
                )
              )
            ) * (
              "t6"."d" - (
                (
                  "t6"."total_here" + (
                    (
                      CAST('0.0' AS DOUBLE) - "t6"."vrsql_origin"
                    ) * CAST('0.0' AS DOUBLE)
                  )
                ) / (
                  "t6"."rows_here" + CAST('0.0' AS DOUBLE)
                )
              )
            ) AS "vrsql_running_ss",
            (
              "t6"."vrsql_n" * (
                (
                  (
                    (
                      "t6"."rows_here" + CAST('0.0' AS DOUBLE)
                    ) - "t6"."vrsql_n"
                  ) * (
                    (
                      "t6"."rows_here" + CAST('0.0' AS DOUBLE)
                    ) - "t6"."vrsql_n"
                  )
                ) + (
                  (
                    "t6"."squares_here" + CAST('0.0' AS DOUBLE)
                  ) - (
                    "t6"."vrsql_n" * "t6"."vrsql_n"
                  )
                )
              )
            ) / (
              (
                "t6"."rows_here" + CAST('0.0' AS DOUBLE)
              ) * (
                "t6"."rows_here" + CAST('0.0' AS DOUBLE)
              )
            ) AS "vrsql_a",
            (
              (
                "t6"."rows_here" + CAST('0.0' AS DOUBLE)
              ) - "t6"."vrsql_n"
            ) / (
              "t6"."rows_here" + CAST('0.0' AS DOUBLE)
            ) AS "vrsql_b",
            0 AS "vrsql_rows_before",
            CAST(CASE WHEN "t6"."rows_here" = "t6"."vrsql_n" THEN 1 ELSE 0 END AS DOUBLE) AS "vrsql_opens"
          FROM (
            SELECT
              "t5"."label",
              "t5"."rows",
              "t5"."n",
              "t5"."total",
              "t5"."raw",
              "t5"."base",
              "t5"."vrsql_n",
              "t5"."vrsql_origin",
              "t5"."vrsql_ss",
              "t5"."d",
              "t5"."vrsql_nd",
              "t5"."vrsql_ndd",
              "t5"."vrsql_raw",
              "t5"."vrsql_w",
              "t5"."vrsql_wd",
              "t5"."vrsql_wdd",
              "t5"."vrsql_v",
              "t5"."vrsql_wv",
              "t5"."vrsql_wwv",
              "t5"."vrsql_unlabelled_rows",
              "t5"."vrsql_missing_rows",
              SUM("t5"."vrsql_n") OVER (ORDER BY "t5"."label" ASC ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW) AS "rows_here",
              SUM("t5"."vrsql_nd") OVER (ORDER BY "t5"."label" ASC ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW) AS "total_here",
              SUM("t5"."vrsql_n" * "t5"."vrsql_n") OVER (ORDER BY "t5"."label" ASC ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW) AS "squares_here",
              MIN(CASE WHEN "t5"."vrsql_n" IS NOT NULL THEN "t5"."label" ELSE NULL END) OVER (ORDER BY NULL ASC ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS "vrsql_first",
              MAX(CASE WHEN "t5"."vrsql_n" IS NOT NULL THEN "t5"."label" ELSE NULL END) OVER (ORDER BY NULL ASC ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS "vrsql_last",
              CAST(CASE
                WHEN (
                  "t5"."label" IS NULL
                ) AND (
                  "t5"."vrsql_n" IS NOT NULL
                )
                THEN 1
                ELSE 0
              END AS DOUBLE) AS "vrsql_unordered"
            FROM (
              SELECT
                "t4"."label",
                "t4"."rows",
                "t4"."n",
                "t4"."total",
                "t4"."raw",
                "t4"."base",
                "t4"."vrsql_n",
                "t4"."vrsql_origin",
                "t4"."vrsql_ss",
                "t4"."d",
                "t4"."vrsql_n" * "t4"."d" AS "vrsql_nd",
                "t4"."vrsql_n" * "t4"."d" * "t4"."d" AS "vrsql_ndd",
                "t4"."raw" AS "vrsql_raw",
                (
                  "t4"."vrsql_n" * (
                    "t4"."vrsql_n" - 1
                  )
                ) / NULLIF("t4"."vrsql_ss", 0) AS "vrsql_w",
                (
                  (
                    "t4"."vrsql_n" * (
                      "t4"."vrsql_n" - 1
                    )
                  ) / NULLIF("t4"."vrsql_ss", 0)
                ) * "t4"."d" AS "vrsql_wd",
                (
                  (
                    "t4"."vrsql_n" * (
                      "t4"."vrsql_n" - 1
                    )
                  ) / NULLIF("t4"."vrsql_ss", 0)
                ) * "t4"."d" * "t4"."d" AS "vrsql_wdd",
                1 / NULLIF("t4"."vrsql_n" - 1, 0) AS "vrsql_v",
                (
                  (
                    "t4"."vrsql_n" * (
                      "t4"."vrsql_n" - 1
                    )
                  ) / NULLIF("t4"."vrsql_ss", 0)
                ) * (
                  1 / NULLIF("t4"."vrsql_n" - 1, 0)
                ) AS "vrsql_wv",
                (
                  (
                    "t4"."vrsql_n" * (
                      "t4"."vrsql_n" - 1
                    )
                  ) / NULLIF("t4"."vrsql_ss", 0)
                ) * (
                  (
                    "t4"."vrsql_n" * (
                      "t4"."vrsql_n" - 1
                    )
                  ) / NULLIF("t4"."vrsql_ss", 0)
                ) * (
                  1 / NULLIF("t4"."vrsql_n" - 1, 0)
                ) AS "vrsql_wwv",
                "t4"."rows" * CAST(CASE WHEN "t4"."label" IS NULL THEN 1 ELSE 0 END AS DOUBLE) AS "vrsql_unlabelled_rows",
                (
                  "t4"."rows" - "t4"."n"
                ) * CAST(CASE WHEN "t4"."label" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE) AS "vrsql_missing_rows"
              FROM (
                SELECT
                  "t3"."label",
                  "t3"."rows",
                  "t3"."n",
                  "t3"."total",
                  "t3"."raw",
                  "t3"."base",
                  NULLIF(CAST("t3"."n" AS DOUBLE), 0) AS "vrsql_n",
                  AVG("t3"."base") OVER (ORDER BY NULL ASC ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS "vrsql_origin",
                  (
                    "t3"."raw" - (
                      (
                        "t3"."total" * "t3"."total"
                      ) / NULLIF(CAST("t3"."n" AS DOUBLE), 0)
                    )
                  ) * CAST(CASE
                    WHEN (
                      "t3"."raw" - (
                        (
                          "t3"."total" * "t3"."total"
                        ) / NULLIF(CAST("t3"."n" AS DOUBLE), 0)
                      )
                    ) > (
                      "t3"."raw" * 1e-12
                    )
                    THEN 1
                    ELSE 0
                  END AS DOUBLE) AS "vrsql_ss",
                  (
                    "t3"."base" - AVG("t3"."base") OVER (ORDER BY NULL ASC ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
                  ) + (
                    "t3"."total" / NULLIF(CAST("t3"."n" AS DOUBLE), 0)
                  ) AS "d"
                FROM (
                  SELECT
                    "t2"."label",
                    COUNT(*) AS "rows",
                    COUNT("t2"."y" - "t2"."base") AS "n",
                    SUM("t2"."y" - "t2"."base") AS "total",
                    SUM((
                      "t2"."y" - "t2"."base"
                    ) * (
                      "t2"."y" - "t2"."base"
                    )) AS "raw",
                    MAX("t2"."base") AS "base"
                  FROM (
                    SELECT
                      "t1"."label",
                      "t1"."y",
                      AVG("t1"."y") OVER (
                        PARTITION BY "t1"."label"
                        ORDER BY NULL ASC
                        ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
                      ) AS "base"
                    FROM (
                      SELECT
                        "t0"."arm" AS "label",
                        CASE
                          WHEN "t0"."arm" IS NOT NULL
                          THEN CASE WHEN ABS("t0"."y") < 1.7e+308 THEN "t0"."y" ELSE NULL END
                          ELSE NULL
                        END AS "y"
                      FROM "users" AS "t0"
                    ) AS "t1"
                  ) AS "t2"
                  GROUP BY
                    1
                ) AS "t3"
              ) AS "t4"
            ) AS "t5"
          ) AS "t6"
        ) AS "t7"
      ) AS s3
    ) AS s2
  ) AS s1
) AS s0
GROUP BY
  "key_0",
  "key_1",
  "key_2",
  "key_3";

SELECT
  "t2"."id",
  "t2"."arm",
  "t2"."y",
  "t2"."x",
  CASE
    WHEN "t2"."vrsql_place" < (
      "t2"."vrsql_size" * CAST('0.5' AS DOUBLE)
    )
    THEN 'a'
    ELSE 'b'
  END AS "variant"
FROM (
  SELECT
    "t1"."id",
    "t1"."arm",
    "t1"."y",
    "t1"."x",
    "t1"."vrsql_hash",
    CAST(ROW_NUMBER() OVER (PARTITION BY "t1"."arm" ORDER BY "t1"."vrsql_hash" ASC) - 1 AS DOUBLE) + (
      CAST(MIN("t1"."vrsql_hash") OVER (
        PARTITION BY "t1"."arm"
        ORDER BY NULL ASC
        ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) % 1048576 AS DOUBLE) / CAST('1048576.0' AS DOUBLE)
    ) AS "vrsql_place",
    CAST(COUNT("t1"."vrsql_hash") OVER (
      PARTITION BY "t1"."arm"
      ORDER BY NULL ASC
      ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
    ) AS DOUBLE) AS "vrsql_size"
  FROM (
    SELECT
      "t0"."id",
      "t0"."arm",
      "t0"."y",
      "t0"."x",
      (
        TO_NUMBER(SUBSTRING(MD5(CONCAT(':', CAST("t0"."id" AS VARCHAR))), 1, 13), 'XXXXXXXXXXXXX')
      ) AS "vrsql_hash"
    FROM "users" AS "t0"
  ) AS "t1"
) AS "t2";

SELECT
  "t11"."id",
  "t11"."arm",
  "t11"."at",
  "t11"."spend",
  CAST((
    CAST(CONVERT_TIMEZONE('UTC', "t11"."at") AS TIMESTAMPNTZ)
  ) AS DATE) AS "exposure_date"
FROM (
  SELECT
    "t10"."id",
    "t10"."arm",
    "t10"."at",
    COALESCE(
      SUM(
        CASE
          WHEN (
            (
              "t10"."vrsql_at" - "t10"."vrsql_start"
            ) >= 0
          )
          AND (
            (
              "t10"."vrsql_at" - "t10"."vrsql_start"
            ) < 7
          )
          THEN "t10"."vrsql_measure_0"
          ELSE NULL
        END
      ),
      0
    ) AS "spend"
  FROM (
    SELECT
      "t9"."id",
      "t9"."arm",
      "t9"."at",
      "t9"."vrsql_start",
      "t6"."vrsql_id",
      "t6"."vrsql_at",
      "t6"."vrsql_day",
      "t6"."vrsql_measure_0"
    FROM (
      SELECT
        "t7"."id",
        "t7"."arm",
        "t7"."at",
        "t7"."vrsql_start"
      FROM (
        SELECT
          "t4"."id",
          "t4"."arm",
          "t4"."at",
          "t4"."vrsql_start",
          "t4"."vrsql_usable",
          ROW_NUMBER() OVER (
            PARTITION BY "t4"."id", "t4"."vrsql_usable"
            ORDER BY "t4"."at" ASC, "t4"."arm" ASC
          ) - 1 AS "vrsql_order",
          MIN("t4"."arm") OVER (
            PARTITION BY "t4"."id", "t4"."vrsql_usable"
            ORDER BY NULL ASC
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          ) <> MAX("t4"."arm") OVER (
            PARTITION BY "t4"."id", "t4"."vrsql_usable"
            ORDER BY NULL ASC
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          ) AS "vrsql_several_arms"
        FROM (
          SELECT
            "t1"."id",
            "t1"."arm",
            "t1"."at",
            (
              DATEDIFF(
                DAY,
                CAST('1970-01-01' AS DATE),
                CAST((
                  CAST(CONVERT_TIMEZONE('UTC', "t1"."at") AS TIMESTAMPNTZ)
                ) AS DATE)
              )
            ) AS "vrsql_start",
            NOT (
              "t1"."id" IS NULL
            )
            AND NOT (
              "t1"."arm" IS NULL
            )
            AND NOT (
              "t1"."at" IS NULL
            ) AS "vrsql_usable"
          FROM "exposures" AS "t1"
        ) AS "t4"
      ) AS "t7"
      WHERE
        "t7"."vrsql_usable"
        AND "t7"."vrsql_order" = 0
        AND NOT (
          "t7"."vrsql_several_arms"
        )
        AND "t7"."vrsql_start" <= (
          (
            DATEDIFF(
              DAY,
              CAST('1970-01-01' AS DATE),
              CAST((
                CAST(CONVERT_TIMEZONE('UTC', (
                  CURRENT_TIMESTAMP()
                )) AS TIMESTAMPNTZ)
              ) AS DATE)
            )
          ) - 7
        )
    ) AS "t9"
    LEFT OUTER JOIN (
      SELECT
        "t0"."id" AS "vrsql_id",
        (
          DATEDIFF(DAY, CAST('1970-01-01' AS DATE), CAST("t0"."day" AS DATE))
        ) AS "vrsql_at",
        (
          DATEDIFF(DAY, CAST('1970-01-01' AS DATE), CAST("t0"."day" AS DATE))
        ) AS "vrsql_day",
        CASE WHEN (
          "t0"."y" > 0
        ) THEN CAST("t0"."y" AS DOUBLE) ELSE NULL END AS "vrsql_measure_0"
      FROM "events" AS "t0"
      WHERE
        "t0"."day" >= (
          DATEADD(
            DAY,
            -2,
            CAST((
              SELECT
                MIN("t1"."at") AS "Min(at)"
              FROM "exposures" AS "t1"
            ) AS DATE)
          )
        )
        AND "t0"."day" < (
          DATEADD(
            DAY,
            9,
            CAST((
              SELECT
                MAX("t1"."at") AS "Max(at)"
              FROM "exposures" AS "t1"
            ) AS DATE)
          )
        )
    ) AS "t6"
      ON "t9"."id" = "t6"."vrsql_id"
  ) AS "t10"
  GROUP BY
    1,
    2,
    3
) AS "t11";

SELECT
  "t11"."id",
  "t11"."arm",
  "t11"."at",
  "t11"."n",
  CAST((
    CAST(CONVERT_TIMEZONE('UTC', "t11"."at") AS TIMESTAMPNTZ)
  ) AS DATE) AS "exposure_date"
FROM (
  SELECT
    "t10"."id",
    "t10"."arm",
    "t10"."at",
    COUNT(
      CASE
        WHEN (
          (
            "t10"."vrsql_at" - "t10"."vrsql_start"
          ) >= 0
        )
        AND (
          (
            "t10"."vrsql_at" - "t10"."vrsql_start"
          ) < 3600000000
        )
        THEN "t10"."vrsql_measure_0"
        ELSE NULL
      END
    ) AS "n"
  FROM (
    SELECT
      "t9"."id",
      "t9"."arm",
      "t9"."at",
      "t9"."vrsql_start",
      "t6"."vrsql_id",
      "t6"."vrsql_at",
      "t6"."vrsql_day",
      "t6"."vrsql_measure_0"
    FROM (
      SELECT
        "t7"."id",
        "t7"."arm",
        "t7"."at",
        "t7"."vrsql_start"
      FROM (
        SELECT
          "t4"."id",
          "t4"."arm",
          "t4"."at",
          "t4"."vrsql_start",
          "t4"."vrsql_usable",
          ROW_NUMBER() OVER (
            PARTITION BY "t4"."id", "t4"."vrsql_usable"
            ORDER BY "t4"."at" ASC, "t4"."arm" ASC
          ) - 1 AS "vrsql_order",
          MIN("t4"."arm") OVER (
            PARTITION BY "t4"."id", "t4"."vrsql_usable"
            ORDER BY NULL ASC
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          ) <> MAX("t4"."arm") OVER (
            PARTITION BY "t4"."id", "t4"."vrsql_usable"
            ORDER BY NULL ASC
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          ) AS "vrsql_several_arms"
        FROM (
          SELECT
            "t0"."id",
            "t0"."arm",
            "t0"."at",
            (
              DATE_PART(EPOCH_MICROSECOND, "t0"."at")
            ) AS "vrsql_start",
            NOT (
              "t0"."id" IS NULL
            )
            AND NOT (
              "t0"."arm" IS NULL
            )
            AND NOT (
              "t0"."at" IS NULL
            ) AS "vrsql_usable"
          FROM "exposures" AS "t0"
        ) AS "t4"
      ) AS "t7"
      WHERE
        "t7"."vrsql_usable"
        AND "t7"."vrsql_order" = 0
        AND NOT (
          "t7"."vrsql_several_arms"
        )
        AND "t7"."vrsql_start" <= (
          (
            DATE_PART(EPOCH_MICROSECOND, (
              CURRENT_TIMESTAMP()
            ))
          ) - 3600000000
        )
    ) AS "t9"
    LEFT OUTER JOIN (
      SELECT
        "t1"."id" AS "vrsql_id",
        (
          DATE_PART(EPOCH_MICROSECOND, "t1"."at")
        ) AS "vrsql_at",
        (
          DATEDIFF(
            DAY,
            CAST('1970-01-01' AS DATE),
            CAST((
              CAST(CONVERT_TIMEZONE('UTC', "t1"."at") AS TIMESTAMPNTZ)
            ) AS DATE)
          )
        ) AS "vrsql_day",
        1 AS "vrsql_measure_0"
      FROM "exposures" AS "t1"
      WHERE
        "t1"."at" >= CAST((
          DATEADD(
            DAY,
            -2,
            CAST((
              SELECT
                MIN("t0"."at") AS "Min(at)"
              FROM "exposures" AS "t0"
            ) AS DATE)
          )
        ) AS TIMESTAMPTZ)
        AND "t1"."at" < CAST((
          DATEADD(
            DAY,
            3,
            CAST((
              SELECT
                MAX("t0"."at") AS "Max(at)"
              FROM "exposures" AS "t0"
            ) AS DATE)
          )
        ) AS TIMESTAMPTZ)
    ) AS "t6"
      ON "t9"."id" = "t6"."vrsql_id"
  ) AS "t10"
  GROUP BY
    1,
    2,
    3
) AS "t11"
