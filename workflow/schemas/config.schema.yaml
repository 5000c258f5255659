# Every key, default and description is written here, once. `catcore init` renders config/config.yaml from it.
$schema: "https://json-schema.org/draft/2020-12/schema"
title: catcore configuration
type: object
additionalProperties: false
properties:
  expression:
    description: Genes x samples. With no inputs at all, a simulated demo cohort is screened.
    type: [string, "null"]
    default: null
  methylation:
    description: CpGs x samples.
    type: [string, "null"]
    default: null
  probes:
    description: Probe annotation. The plain form has the columns probe, chrom, pos, gene.
    type: [string, "null"]
    default: null
  genes:
    description: Gene coordinates. The plain form has the columns gene, chrom, start, end, strand (1-based).
    type: [string, "null"]
    default: null
  phenotypes:
    description: One row a sample, the first column its id. Or a list of such tables, joined by sample.
    anyOf: &text_or_list
      - {type: [string, "null"]}
      - {type: array, minItems: 1, items: {type: string}}
    default: null
  copy_number:
    description: Segments (.seg) or a genes x samples table, to tell which hits copy number explains.
    type: [string, "null"]
    default: null
  mutations:
    description: A MAF, or a genes x samples table of 0 and 1. Genes that are often mutated become contexts.
    type: [string, "null"]
    default: null
  gene_sets:
    description: A GMT file, or a list of them, to say what each context is.
    anyOf:
      - {type: [string, "null"]}
      - {type: array, items: {type: string}}
    default: []
  discovery:
    description: The results folder of another cohort. Its findings, and only those, are tested in this one.
    type: [string, "null"]
    default: null
  cohort:
    description: For example TCGA-COAD. Downloads the matrices, annotation, phenotypes and copy number, unless set.
    type: [string, "null"]
    default: null
  outdir:
    description: The folder for the results.
    type: string
    default: results
  seed:
    description: The same inputs and seed give the same results, whatever the cores or shards.
    type: integer
    minimum: 0
    maximum: 9223372036854775807
    default: 0
  fdr:
    description: The false discovery rate at which a pair is called.
    type: number
    exclusiveMinimum: 0
    exclusiveMaximum: 1
    default: 0.05
  samples:
    description: Which samples are analysed.
    type: object
    additionalProperties: false
    properties:
      types:
        description: tumor (TCGA codes 01-09), normal, all, or a list of codes. Other ids are all kept.
        anyOf:
          - {type: string, enum: [tumor, normal, all]}
          - {type: array, minItems: 1, items: {type: integer, minimum: 1, maximum: 99}}
        default: tumor
      map:
        description: A table that joins the sample ids of the inputs, where they differ.
        type: [string, "null"]
        default: null
      keep:
        description: Only these samples. A list of ids, or a file of them.
        anyOf: *text_or_list
        default: null
      where:
        description: "Only samples with these phenotype values, such as {subtype: [LumA, LumB]}."
        type: object
        additionalProperties: {type: array, minItems: 1, items: {type: [string, boolean]}}
        default: {}
  pairs:
    description: Which gene-CpG pairs are screened.
    type: object
    additionalProperties: false
    properties:
      mode:
        description: list and all need neither probes nor genes.
        type: string
        enum: [annotated, promoter, window, nearest, list, all]
        default: annotated
      window:
        description: "window mode: the greatest distance from a CpG to the TSS, in bases."
        type: integer
        minimum: 0
        maximum: 1000000000
        default: 100000
      list:
        description: "list mode: a table with the columns gene, cpg."
        type: [string, "null"]
        default: null
      promoter_upstream:
        description: "promoter mode: bases before the TSS."
        type: integer
        minimum: 0
        maximum: 1000000000
        default: 1500
      promoter_downstream:
        description: "promoter mode: bases after the TSS."
        type: integer
        minimum: 0
        maximum: 1000000000
        default: 500
      genes:
        description: Only these genes, in any mode. A list of genes, or a file of them.
        anyOf: *text_or_list
        default: null
  filters:
    description: A pair that fails a filter keeps its row, with the reason as its status.
    type: object
    additionalProperties: false
    properties:
      max_missing:
        description: The greatest share of samples that a gene or a CpG may miss.
        type: number
        minimum: 0
        maximum: 1
        default: 0.2
      min_samples:
        description: The fewest samples with both values that a pair needs.
        type: integer
        minimum: 10
        default: 50
      min_methylation_sd:
        description: A CpG whose beta values have a smaller standard deviation counts as constant.
        type: number
        minimum: 0
        default: 0.02
      min_expressed:
        description: The least share of samples in which a gene is above its floor.
        type: number
        minimum: 0
        maximum: 1
        default: 0.1
      mask:
        description: Probes to leave out, as a file, or as a list of probes and of files.
        anyOf:
          - {type: [string, "null"]}
          - {type: array, items: {type: string}}
        default: null
      drop_sex_chromosomes:
        description: Leave out the probes on X and Y.
        type: boolean
        default: false
  values:
    description: The scales of the values. auto recognises them.
    type: object
    additionalProperties: false
    properties:
      expression:
        description: The scale of the expression file.
        type: string
        enum: [auto, log, linear, counts]
        default: auto
      methylation:
        description: The scale of the methylation file.
        type: string
        enum: [auto, beta, m, percent]
        default: auto
      model_scale:
        description: The methylation scale on which lines are fitted.
        type: string
        enum: [beta, m]
        default: beta
  model:
    description: What is fitted to each pair.
    type: object
    additionalProperties: false
    properties:
      method:
        description: The estimator.
        type: string
        enum: [fast-cat, cat, cem, mle]
        default: fast-cat
      k_max:
        description: The most components tried. BIC chooses from 1 to k_max.
        type: integer
        minimum: 1
        maximum: 8
        default: 3
      covariates:
        description: Columns of phenotypes to adjust expression for.
        type: array
        items: {type: string}
        uniqueItems: true
        default: []
  contexts:
    description: What a pair's slope is tested against.
    type: object
    additionalProperties: false
    properties:
      phenotypes:
        description: auto, or a list of columns of phenotypes; [] for none.
        anyOf:
          - {type: string, enum: [auto]}
          - {type: array, items: {type: string}, uniqueItems: true}
        default: auto
      programmes:
        description: auto, or the most programmes to keep; 0 for none.
        anyOf:
          - {type: string, enum: [auto]}
          - {type: integer, minimum: 0}
        default: auto
  survival:
    description: >-
      Endpoints beside those that are recognised, as columns of phenotypes, such as
      {relapse: {time: months, event: relapsed}}.
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      required: [time, event]
      properties:
        time: {type: string}
        event: {type: string}
        event_values: {type: array, minItems: 1, items: {type: [string, boolean]}}
    default: {}
  shards:
    description: How the pairs are divided among jobs. Results do not depend on it.
    type: object
    additionalProperties: false
    properties:
      pairs:
        description: Pairs a shard. auto sizes jobs to a few minutes at most and leaves no core idle.
        anyOf:
          - {type: string, enum: [auto]}
          - {type: integer, minimum: 1}
        default: auto
  report:
    description: What report.html shows. The page's size also caps these numbers.
    type: object
    additionalProperties: false
    properties:
      title:
        description: The page's heading.
        type: [string, "null"]
        default: null
      max_hits:
        description: Rows in the table of hits.
        type: integer
        minimum: 1
        default: 20000
      max_plots:
        description: Pairs whose scatter plot is embedded, besides those of report.genes.
        type: integer
        minimum: 0
        default: 5000
      heatmap_hits:
        description: Hits in the heat map.
        type: integer
        minimum: 2
        default: 60
      genes:
        description: Genes to show in full, whatever was found in them.
        type: array
        items: {type: string}
        default: []
  download:
    description: For cohort, and for inputs given as URLs.
    type: object
    additionalProperties: false
    properties:
      base_url:
        description: Where a cohort's files are. The default is the UCSC Xena GDC hub.
        type: string
        default: https://gdc-hub.s3.us-east-1.amazonaws.com/download/
      cache:
        description: The folder that keeps downloads. null means your user cache.
        type: [string, "null"]
        default: null
      retries:
        description: Further tries after one that gains nothing.
        type: integer
        minimum: 0
        default: 3
  formats:
    description: >-
      Overrides of what is recognised in each input, such as expression: {delimiter: comma}.
      docs/reference/formats.md lists them.
    type: object
    additionalProperties: false
    properties:
      expression: &matrix
        type: object
        additionalProperties: false
        properties:
          <<: &table
            delimiter: {type: string, enum: [tab, comma, semicolon, space, pipe]}
            encoding: {type: string}
            header_line: {type: integer, minimum: 0}
            sheet: {anyOf: [{type: integer, minimum: 1}, {type: string}]}
          decimal: &decimal {type: string, enum: [point, comma]}
          samples_in: &samples_in {type: string, enum: [columns, rows]}
          id_column: &name {type: string}
          value_column: *name
      methylation: *matrix
      probes:
        type: object
        additionalProperties: false
        properties:
          <<: *table
          zero_based: {type: boolean}
          columns:
            type: object
            additionalProperties: false
            properties:
              {probe: *name, chrom: *name, pos: *name, gene: *name, island: *name, enhancer: *name}
      genes:
        type: object
        additionalProperties: false
        properties:
          <<: *table
          zero_based: {type: boolean}
          columns:
            type: object
            additionalProperties: false
            properties:
              {gene: *name, symbol: *name, entrez: *name, chrom: *name, start: *name, end: *name, strand: *name}
      phenotypes:
        type: object
        additionalProperties: false
        properties:
          <<: *table
          decimal: *decimal
          samples_in: *samples_in
          id_column: *name
      copy_number:
        type: object
        additionalProperties: false
        properties:
          <<: *table
          decimal: *decimal
          samples_in: *samples_in
          id_column: *name
          columns:
            type: object
            additionalProperties: false
            properties:
              {sample: *name, chrom: *name, start: *name, end: *name, value: *name}
      mutations:
        type: object
        additionalProperties: false
        properties:
          <<: *table
          samples_in: *samples_in
          id_column: *name
          columns:
            type: object
            additionalProperties: false
            properties:
              {sample: *name, gene: *name, effect: *name}
      pairs:
        type: object
        additionalProperties: false
        properties:
          <<: *table
          columns:
            type: object
            additionalProperties: false
            properties:
              {gene: *name, cpg: *name}
      mask:
        type: object
        additionalProperties: false
        properties:
          <<: *table
          columns:
            type: object
            additionalProperties: false
            properties:
              {probe: *name, mask: *name}
      keep: &names
        type: object
        additionalProperties: false
        properties: *table
      gene_list: *names
      sample_map:
        type: object
        additionalProperties: false
        properties:
          <<: *table
          columns:
            type: object
            additionalProperties: false
            properties:
              {expression: *name, methylation: *name, phenotypes: *name, copy_number: *name, mutations: *name,
               sample: *name}
