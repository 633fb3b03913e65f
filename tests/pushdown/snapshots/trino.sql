SELECT
  1 AS "vrsql_format",
  '{"keys":["arm"],"blocks":[{"outcome":{"columns":["y"]},"features":[{"kind":"value","column":"y"},{"kind":"value","column":"x"},{"kind":"count","column":"x"}]}],"tallies":[{"kind":"rows"},{"kind":"repeated","column":"id"},{"kind":"crossing","column":"id"},{"kind":"unlabelled","column":"id"}]}' AS "vrsql_layout",
  "key_0",
  COUNT(*) AS "tally_0",
  ROUND(SUM("r0")) AS "tally_1",
  ROUND(SUM("r1")) AS "tally_2",
  ROUND(SUM("r2")) AS "tally_3",
  CASE WHEN MIN("r3") = MAX("r3") THEN MIN("r3") ELSE AVG("r3") END AS "b0_origin_1",
  CASE WHEN MIN("r4") = MAX("r4") THEN MIN("r4") ELSE AVG("r4") END AS "b0_origin_2",
  COUNT("r3") AS "b0_n",
  CAST('0.0' AS DOUBLE) AS "b0_sum_1",
  CAST('0.0' AS DOUBLE) AS "b0_sum_2",
  COUNT("r4") AS "b0_sum_3",
  CASE WHEN MIN("r3") < MAX("r3") THEN VAR_POP("r3") * COUNT("r3") END AS "b0_product_1_1",
  CASE WHEN COUNT("r4") > 0 THEN COVAR_POP("r4", "r3") * COUNT("r4") END AS "b0_product_1_2",
  CASE WHEN COUNT("r3") > 0 THEN COVAR_POP("r3", "r5") * COUNT("r3") END AS "b0_product_1_3",
  CASE WHEN MIN("r4") < MAX("r4") THEN VAR_POP("r4") * COUNT("r4") END AS "b0_product_2_2",
  CAST('0.0' AS DOUBLE) AS "b0_product_2_3",
  COUNT("r4") AS "b0_product_3_3"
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
      CAST(CAST("t0"."x" AS INTEGER) AS DOUBLE) AS "i4"
    FROM "users" AS "t0"
  ) AS s1
) AS s0
GROUP BY
  "key_0";

SELECT
  1 AS "vrsql_format",
  '{"keys":["vrsql_origin","vrsql_rows_before","vrsql_first","vrsql_last"],"blocks":[{"outcome":{"columns":["vrsql_n"]},"features":[{"kind":"value","column":"vrsql_n"},{"kind":"value","column":"vrsql_ss"},{"kind":"value","column":"vrsql_nd"},{"kind":"value","column":"vrsql_ndd"}]},{"outcome":{"columns":["vrsql_raw"]},"features":[{"kind":"value","column":"vrsql_raw"}]},{"outcome":{"columns":["vrsql_w"]},"features":[{"kind":"value","column":"vrsql_w"}]},{"outcome":{"columns":["vrsql_wd"]},"features":[{"kind":"value","column":"vrsql_wd"}]},{"outcome":{"columns":["vrsql_wdd"]},"features":[{"kind":"value","column":"vrsql_wdd"}]},{"outcome":{"columns":["vrsql_v"]},"features":[{"kind":"value","column":"vrsql_v"}]},{"outcome":{"columns":["vrsql_wv"]},"features":[{"kind":"value","column":"vrsql_wv"}]},{"outcome":{"columns":["vrsql_wwv"]},"features":[{"kind":"value","column":"vrsql_wwv"}]},{"outcome":{"columns":["vrsql_n"]},"features":[{"kind":"value","column":"vrsql_n"},{"kind":"value","column":"vrsql_ss"},{"kind":"value","column":"vrsql_running_ss"},{"kind":"value","column":"vrsql_a"},{"kind":"value","column":"vrsql_b"}]}],"tallies":[{"kind":"rows"},{"kind":"sum","column":"vrsql_unlabelled_rows"},{"kind":"sum","column":"vrsql_missing_rows"},{"kind":"sum","column":"vrsql_opens"},{"kind":"sum","column":"vrsql_unordered"}],"recipe":{"groups":"of \"y\" by \"arm\"","running means":"in the order of \"arm\""}}' AS "vrsql_layout",
  "key_0",
  "key_1",
  "key_2",
  "key_3",
  COUNT(*) AS "tally_0",
  ROUND(SUM("r0")) AS "tally_1",
  ROUND(SUM("r1")) AS "tally_2",
  ROUND(SUM("r2")) AS "tally_3",
  ROUND(SUM("r3")) AS "tally_4",
  CASE WHEN MIN("r4") = MAX("r4") THEN MIN("r4") ELSE AVG("r4") END AS "b0_origin_1",
  CASE WHEN MIN("r5") = MAX("r5") THEN MIN("r5") ELSE AVG("r5") END AS "b0_origin_2",
  CASE WHEN MIN("r6") = MAX("r6") THEN MIN("r6") ELSE AVG("r6") END AS "b0_origin_3",
  CASE WHEN MIN("r7") = MAX("r7") THEN MIN("r7") ELSE AVG("r7") END AS "b0_origin_4",
  COUNT("r4") AS "b0_n",
  CAST('0.0' AS DOUBLE) AS "b0_sum_1",
  CAST('0.0' AS DOUBLE) AS "b0_sum_2",
  CAST('0.0' AS DOUBLE) AS "b0_sum_3",
  CAST('0.0' AS DOUBLE) AS "b0_sum_4",
  CASE WHEN MIN("r4") < MAX("r4") THEN VAR_POP("r4") * COUNT("r4") END AS "b0_product_1_1",
  CASE WHEN COUNT("r5") > 0 THEN COVAR_POP("r5", "r4") * COUNT("r5") END AS "b0_product_1_2",
  CASE WHEN COUNT("r6") > 0 THEN COVAR_POP("r6", "r4") * COUNT("r6") END AS "b0_product_1_3",
  CASE WHEN COUNT("r7") > 0 THEN COVAR_POP("r7", "r4") * COUNT("r7") END AS "b0_product_1_4",
  CASE WHEN MIN("r5") < MAX("r5") THEN VAR_POP("r5") * COUNT("r5") END AS "b0_product_2_2",
  CASE WHEN COUNT("r5" - "r6") > 0 THEN COVAR_POP("r5", "r6") * COUNT("r5" - "r6") + (COVAR_POP("r5", CAST(CASE WHEN "r6" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r5")) * (COVAR_POP("r6", CAST(CASE WHEN "r5" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r6")) / NULLIF(COUNT("r5" - "r6"), 0) END AS "b0_product_2_3",
  CASE WHEN COUNT("r5" - "r7") > 0 THEN COVAR_POP("r5", "r7") * COUNT("r5" - "r7") + (COVAR_POP("r5", CAST(CASE WHEN "r7" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r5")) * (COVAR_POP("r7", CAST(CASE WHEN "r5" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r7")) / NULLIF(COUNT("r5" - "r7"), 0) END AS "b0_product_2_4",
  CASE WHEN MIN("r6") < MAX("r6") THEN VAR_POP("r6") * COUNT("r6") END AS "b0_product_3_3",
  CASE WHEN COUNT("r6" - "r7") > 0 THEN COVAR_POP("r6", "r7") * COUNT("r6" - "r7") + (COVAR_POP("r6", CAST(CASE WHEN "r7" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r6")) * (COVAR_POP("r7", CAST(CASE WHEN "r6" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r7")) / NULLIF(COUNT("r6" - "r7"), 0) END AS "b0_product_3_4",
  CASE WHEN MIN("r7") < MAX("r7") THEN VAR_POP("r7") * COUNT("r7") END AS "b0_product_4_4",
  CASE WHEN MIN("r8") = MAX("r8") THEN MIN("r8") ELSE AVG("r8") END AS "b1_origin_1",
  COUNT("r8") AS "b1_n",
  CAST('0.0' AS DOUBLE) AS "b1_sum_1",
  CASE WHEN MIN("r8") < MAX("r8") THEN VAR_POP("r8") * COUNT("r8") END AS "b1_product_1_1",
  CASE WHEN MIN("r9") = MAX("r9") THEN MIN("r9") ELSE AVG("r9") END AS "b2_origin_1",
  COUNT("r9") AS "b2_n",
  CAST('0.0' AS DOUBLE) AS "b2_sum_1",
  CASE WHEN MIN("r9") < MAX("r9") THEN VAR_POP("r9") * COUNT("r9") END AS "b2_product_1_1",
  CASE WHEN MIN("r10") = MAX("r10") THEN MIN("r10") ELSE AVG("r10") END AS "b3_origin_1",
  COUNT("r10") AS "b3_n",
  CAST('0.0' AS DOUBLE) AS "b3_sum_1",
  CASE WHEN MIN("r10") < MAX("r10") THEN VAR_POP("r10") * COUNT("r10") END AS "b3_product_1_1",
  CASE WHEN MIN("r11") = MAX("r11") THEN MIN("r11") ELSE AVG("r11") END AS "b4_origin_1",
  COUNT("r11") AS "b4_n",
  CAST('0.0' AS DOUBLE) AS "b4_sum_1",
  CASE WHEN MIN("r11") < MAX("r11") THEN VAR_POP("r11") * COUNT("r11") END AS "b4_product_1_1",
  CASE WHEN MIN("r12") = MAX("r12") THEN MIN("r12") ELSE AVG("r12") END AS "b5_origin_1",
  COUNT("r12") AS "b5_n",
  CAST('0.0' AS DOUBLE) AS "b5_sum_1",
  CASE WHEN MIN("r12") < MAX("r12") THEN VAR_POP("r12") * COUNT("r12") END AS "b5_product_1_1",
  CASE WHEN MIN("r13") = MAX("r13") THEN MIN("r13") ELSE AVG("r13") END AS "b6_origin_1",
  COUNT("r13") AS "b6_n",
  CAST('0.0' AS DOUBLE) AS "b6_sum_1",
  CASE WHEN MIN("r13") < MAX("r13") THEN VAR_POP("r13") * COUNT("r13") END AS "b6_product_1_1",
  CASE WHEN MIN("r14") = MAX("r14") THEN MIN("r14") ELSE AVG("r14") END AS "b7_origin_1",
  COUNT("r14") AS "b7_n",
  CAST('0.0' AS DOUBLE) AS "b7_sum_1",
  CASE WHEN MIN("r14") < MAX("r14") THEN VAR_POP("r14") * COUNT("r14") END AS "b7_product_1_1",
  CASE WHEN MIN("r4") = MAX("r4") THEN MIN("r4") ELSE AVG("r4") END AS "b8_origin_1",
  CASE WHEN MIN("r5") = MAX("r5") THEN MIN("r5") ELSE AVG("r5") END AS "b8_origin_2",
  CASE WHEN MIN("r15") = MAX("r15") THEN MIN("r15") ELSE AVG("r15") END AS "b8_origin_3",
  CASE WHEN MIN("r16") = MAX("r16") THEN MIN("r16") ELSE AVG("r16") END AS "b8_origin_4",
  CASE WHEN MIN("r17") = MAX("r17") THEN MIN("r17") ELSE AVG("r17") END AS "b8_origin_5",
  COUNT("r4") AS "b8_n",
  CAST('0.0' AS DOUBLE) AS "b8_sum_1",
  CAST('0.0' AS DOUBLE) AS "b8_sum_2",
  CAST('0.0' AS DOUBLE) AS "b8_sum_3",
  CAST('0.0' AS DOUBLE) AS "b8_sum_4",
  CAST('0.0' AS DOUBLE) AS "b8_sum_5",
  CASE WHEN MIN("r4") < MAX("r4") THEN VAR_POP("r4") * COUNT("r4") END AS "b8_product_1_1",
  CASE WHEN COUNT("r5") > 0 THEN COVAR_POP("r5", "r4") * COUNT("r5") END AS "b8_product_1_2",
  CASE WHEN COUNT("r15") > 0 THEN COVAR_POP("r15", "r4") * COUNT("r15") END AS "b8_product_1_3",
  CASE WHEN COUNT("r16") > 0 THEN COVAR_POP("r16", "r4") * COUNT("r16") END AS "b8_product_1_4",
  CASE WHEN COUNT("r17") > 0 THEN COVAR_POP("r17", "r4") * COUNT("r17") END AS "b8_product_1_5",
  CASE WHEN MIN("r5") < MAX("r5") THEN VAR_POP("r5") * COUNT("r5") END AS "b8_product_2_2",
  CASE WHEN COUNT("r5" - "r15") > 0 THEN COVAR_POP("r5", "r15") * COUNT("r5" - "r15") + (COVAR_POP("r5", CAST(CASE WHEN "r15" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r5")) * (COVAR_POP("r15", CAST(CASE WHEN "r5" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r15")) / NULLIF(COUNT("r5" - "r15"), 0) END AS "b8_product_2_3",
  CASE WHEN COUNT("r5" - "r16") > 0 THEN COVAR_POP("r5", "r16") * COUNT("r5" - "r16") + (COVAR_POP("r5", CAST(CASE WHEN "r16" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r5")) * (COVAR_POP("r16", CAST(CASE WHEN "r5" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r16")) / NULLIF(COUNT("r5" - "r16"), 0) END AS "b8_product_2_4",
  CASE WHEN COUNT("r5" - "r17") > 0 THEN COVAR_POP("r5", "r17") * COUNT("r5" - "r17") + (COVAR_POP("r5", CAST(CASE WHEN "r17" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r5")) * (COVAR_POP("r17", CAST(CASE WHEN "r5" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r17")) / NULLIF(COUNT("r5" - "r17"), 0) END AS "b8_product_2_5",
  CASE WHEN MIN("r15") < MAX("r15") THEN VAR_POP("r15") * COUNT("r15") END AS "b8_product_3_3",
  CASE WHEN COUNT("r15" - "r16") > 0 THEN COVAR_POP("r15", "r16") * COUNT("r15" - "r16") + (COVAR_POP("r15", CAST(CASE WHEN "r16" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r15")) * (COVAR_POP("r16", CAST(CASE WHEN "r15" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r16")) / NULLIF(COUNT("r15" - "r16"), 0) END AS "b8_product_3_4",
  CASE WHEN COUNT("r15" - "r17") > 0 THEN COVAR_POP("r15", "r17") * COUNT("r15" - "r17") + (COVAR_POP("r15", CAST(CASE WHEN "r17" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r15")) * (COVAR_POP("r17", CAST(CASE WHEN "r15" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r17")) / NULLIF(COUNT("r15" - "r17"), 0) END AS "b8_product_3_5",
  CASE WHEN MIN("r16") < MAX("r16") THEN VAR_POP("r16") * COUNT("r16") END AS "b8_product_4_4",
  CASE WHEN COUNT("r16" - "r17") > 0 THEN COVAR_POP("r16", "r17") * COUNT("r16" - "r17") + (COVAR_POP("r16", CAST(CASE WHEN "r17" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r16")) * (COVAR_POP("r17", CAST(CASE WHEN "r16" IS NOT NULL THEN 1 ELSE 0 END AS DOUBLE)) * COUNT("r17")) / NULLIF(COUNT("r16" - "r17"), 0) END AS "b8_product_4_5",
  CASE WHEN MIN("r17") < MAX("r17") THEN VAR_POP("r17") * COUNT("r17") END AS "b8_product_5_5"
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
      CASE
        WHEN ABS("t7"."vrsql_origin") < CAST(1.7e+308 AS DOUBLE)
        THEN "t7"."vrsql_origin"
        ELSE NULL
      END AS "i0",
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
            CAST((
              "t6"."total_here" + (
                (
                  CAST('0.0' AS DOUBLE) - "t6"."vrsql_origin"
                ) * CAST('0.0' AS DOUBLE)
              )
            ) AS DOUBLE) / (
              "t6"."rows_here" + CAST('0.0' AS DOUBLE)
            )
          )
        ) * (
          "t6"."d" - (
            CAST((
              "t6"."total_here" + (
                (
                  CAST('0.0' AS DOUBLE) - "t6"."vrsql_origin"
                ) * CAST('0.0' AS DOUBLE)
              )
            ) AS DOUBLE) / (
              "t6"."rows_here" + CAST('0.0' AS DOUBLE)
            )
          )
        ) AS "vrsql_running_ss",
        CAST((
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
        ) AS DOUBLE) / (
          (
            "t6"."rows_here" + CAST('0.0' AS DOUBLE)
          ) * (
            "t6"."rows_here" + CAST('0.0' AS DOUBLE)
          )
        ) AS "vrsql_a",
        CAST((
          (
            "t6"."rows_here" + CAST('0.0' AS DOUBLE)
          ) - "t6"."vrsql_n"
        ) AS DOUBLE) / (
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
          MIN(CASE WHEN "t5"."vrsql_n" IS NOT NULL THEN "t5"."label" ELSE NULL END) OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS "vrsql_first",
          MAX(CASE WHEN "t5"."vrsql_n" IS NOT NULL THEN "t5"."label" ELSE NULL END) OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS "vrsql_last",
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
            CAST((
              "t4"."vrsql_n" * (
                "t4"."vrsql_n" - 1
              )
            ) AS DOUBLE) / NULLIF("t4"."vrsql_ss", 0) AS "vrsql_w",
            (
              CAST((
                "t4"."vrsql_n" * (
                  "t4"."vrsql_n" - 1
                )
              ) AS DOUBLE) / NULLIF("t4"."vrsql_ss", 0)
            ) * "t4"."d" AS "vrsql_wd",
            (
              CAST((
                "t4"."vrsql_n" * (
                  "t4"."vrsql_n" - 1
                )
              ) AS DOUBLE) / NULLIF("t4"."vrsql_ss", 0)
            ) * "t4"."d" * "t4"."d" AS "vrsql_wdd",
            CAST(1 AS DOUBLE) / NULLIF("t4"."vrsql_n" - 1, 0) AS "vrsql_v",
            (
              CAST((
                "t4"."vrsql_n" * (
                  "t4"."vrsql_n" - 1
                )
              ) AS DOUBLE) / NULLIF("t4"."vrsql_ss", 0)
            ) * (
              CAST(1 AS DOUBLE) / NULLIF("t4"."vrsql_n" - 1, 0)
            ) AS "vrsql_wv",
            (
              CAST((
                "t4"."vrsql_n" * (
                  "t4"."vrsql_n" - 1
                )
              ) AS DOUBLE) / NULLIF("t4"."vrsql_ss", 0)
            ) * (
              CAST((
                "t4"."vrsql_n" * (
                  "t4"."vrsql_n" - 1
                )
              ) AS DOUBLE) / NULLIF("t4"."vrsql_ss", 0)
            ) * (
              CAST(1 AS DOUBLE) / NULLIF("t4"."vrsql_n" - 1, 0)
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
              AVG("t3"."base") OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS "vrsql_origin",
              (
                "t3"."raw" - (
                  CAST((
                    "t3"."total" * "t3"."total"
                  ) AS DOUBLE) / NULLIF(CAST("t3"."n" AS DOUBLE), 0)
                )
              ) * CAST(CASE
                WHEN (
                  "t3"."raw" - (
                    CAST((
                      "t3"."total" * "t3"."total"
                    ) AS DOUBLE) / NULLIF(CAST("t3"."n" AS DOUBLE), 0)
                  )
                ) > (
                  "t3"."raw" * CAST(1e-12 AS DOUBLE)
                )
                THEN 1
                ELSE 0
              END AS DOUBLE) AS "vrsql_ss",
              (
                "t3"."base" - AVG("t3"."base") OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
              ) + (
                CAST("t3"."total" AS DOUBLE) / NULLIF(CAST("t3"."n" AS DOUBLE), 0)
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
                    ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
                  ) AS "base"
                FROM (
                  SELECT
                    "t0"."arm" AS "label",
                    CASE
                      WHEN "t0"."arm" IS NOT NULL
                      THEN CASE WHEN ABS("t0"."y") < CAST(1.7e+308 AS DOUBLE) THEN "t0"."y" ELSE NULL END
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
      CAST(MIN("t1"."vrsql_hash") OVER (PARTITION BY "t1"."arm" ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) % 1048576 AS DOUBLE) / CAST('1048576.0' AS DOUBLE)
    ) AS "vrsql_place",
    CAST(COUNT("t1"."vrsql_hash") OVER (PARTITION BY "t1"."arm" ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS DOUBLE) AS "vrsql_size"
  FROM (
    SELECT
      "t0"."id",
      "t0"."arm",
      "t0"."y",
      "t0"."x",
      (
        FROM_BASE(SUBSTR(TO_HEX(MD5(TO_UTF8(CONCAT(':', CAST("t0"."id" AS VARCHAR))))), 1, 13), 16)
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
    CAST(AT_TIMEZONE("t11"."at", 'UTC') AS TIMESTAMP(6))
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
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          ) <> MAX("t4"."arm") OVER (
            PARTITION BY "t4"."id", "t4"."vrsql_usable"
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          ) AS "vrsql_several_arms"
        FROM (
          SELECT
            "t1"."id",
            "t1"."arm",
            "t1"."at",
            (
              DATE_DIFF(
                'DAY',
                CAST('1970-01-01' AS DATE),
                CAST((
                  CAST(AT_TIMEZONE("t1"."at", 'UTC') AS TIMESTAMP(6))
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
            DATE_DIFF(
              'DAY',
              CAST('1970-01-01' AS DATE),
              CAST((
                CAST(AT_TIMEZONE((
                  CURRENT_TIMESTAMP
                ), 'UTC') AS TIMESTAMP(6))
              ) AS DATE)
            )
          ) - 7
        )
    ) AS "t9"
    LEFT OUTER JOIN (
      SELECT
        "t0"."id" AS "vrsql_id",
        (
          DATE_DIFF('DAY', CAST('1970-01-01' AS DATE), CAST("t0"."day" AS DATE))
        ) AS "vrsql_at",
        (
          DATE_DIFF('DAY', CAST('1970-01-01' AS DATE), CAST("t0"."day" AS DATE))
        ) AS "vrsql_day",
        CASE WHEN (
          "t0"."y" > 0
        ) THEN CAST("t0"."y" AS DOUBLE) ELSE NULL END AS "vrsql_measure_0"
      FROM "events" AS "t0"
      WHERE
        "t0"."day" >= (
          DATE_ADD(
            'DAY',
            -2,
            CAST((
              SELECT
                MIN("t1"."at") AS "Min(at)"
              FROM "exposures" AS "t1"
            ) AS DATE)
          )
        )
        AND "t0"."day" < (
          DATE_ADD(
            'DAY',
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
    CAST(AT_TIMEZONE("t11"."at", 'UTC') AS TIMESTAMP(6))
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
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          ) <> MAX("t4"."arm") OVER (
            PARTITION BY "t4"."id", "t4"."vrsql_usable"
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          ) AS "vrsql_several_arms"
        FROM (
          SELECT
            "t0"."id",
            "t0"."arm",
            "t0"."at",
            (
              CAST(TO_UNIXTIME("t0"."at") * 1000000 AS BIGINT)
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
            CAST(TO_UNIXTIME((
              CURRENT_TIMESTAMP
            )) * 1000000 AS BIGINT)
          ) - 3600000000
        )
    ) AS "t9"
    LEFT OUTER JOIN (
      SELECT
        "t1"."id" AS "vrsql_id",
        (
          CAST(TO_UNIXTIME("t1"."at") * 1000000 AS BIGINT)
        ) AS "vrsql_at",
        (
          DATE_DIFF(
            'DAY',
            CAST('1970-01-01' AS DATE),
            CAST((
              CAST(AT_TIMEZONE("t1"."at", 'UTC') AS TIMESTAMP(6))
            ) AS DATE)
          )
        ) AS "vrsql_day",
        1 AS "vrsql_measure_0"
      FROM "exposures" AS "t1"
      WHERE
        "t1"."at" >= CAST((
          DATE_ADD(
            'DAY',
            -2,
            CAST((
              SELECT
                MIN("t0"."at") AS "Min(at)"
              FROM "exposures" AS "t0"
            ) AS DATE)
          )
        ) AS TIMESTAMP WITH TIME ZONE)
        AND "t1"."at" < CAST((
          DATE_ADD(
            'DAY',
            3,
            CAST((
              SELECT
                MAX("t0"."at") AS "Max(at)"
              FROM "exposures" AS "t0"
            ) AS DATE)
          )
        ) AS TIMESTAMP WITH TIME ZONE)
    ) AS "t6"
      ON "t9"."id" = "t6"."vrsql_id"
  ) AS "t10"
  GROUP BY
    1,
    2,
    3
) AS "t11"
