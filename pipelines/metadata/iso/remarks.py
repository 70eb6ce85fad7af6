"""A run's warnings and notes in a record. Runs speak English; a Portuguese record gives each one's gist."""

from __future__ import annotations

from collections.abc import Sequence

from ..lineage import RemarkEntry

_IN_PORTUGUESE = {
    "better-operation": "Existe uma grelha oficial mais exata do que a transformação de Helmert usada",
    "beyond-area-limit": "Parte dos dados está fora da área de uso de uma operação",
    "beyond-coverage-limit": "Foram excluídos os dados que uma das operações não abrange",
    "beyond-height-limit": "Parte dos dados excede a altitude até à qual uma das operações é válida",
    "beyond-reach-limit": "Foram excluídos os dados demasiado afastados das estações gravimétricas",
    "checkpoints-unused": "Alguns pontos de verificação não puderam ser usados",
    "coordinates-suspicious": "As coordenadas de origem podem não estar no sistema de referência declarado",
    "cross-validation": "A interpolação da anomalia de Bouguer foi avaliada por validação cruzada",
    "crs-contradicted": "O nome ou o código do sistema de referência de origem contradiz os seus parâmetros",
    "crs-overridden": "O sistema de referência do ficheiro de origem foi substituído pelo do utilizador",
    "crs-recognised": "O sistema de referência de origem foi identificado a partir da sua definição",
    "crs-supplied": "O sistema de referência de origem foi indicado pelo utilizador",
    "datum-assumed": "Dois referenciais foram tomados como equivalentes, sem alterar as coordenadas",
    "datum-inferred": "O datum de origem foi deduzido dos parâmetros do sistema de referência",
    "heights-on-old-ellipsoid": "As altitudes elipsoidais continuam referidas ao elipsoide de origem",
    "nicacio2018-sign": (
        "O método nicacio2018 aplica a separação com o sinal contrário ao da definição de altitude normal, "
        "pelo que o erro pode exceder um metro; serve apenas para comparação com a tabela publicada"
    ),
    "no-heights": "Os dados sem altitudes sofreram apenas as operações planimétricas",
    "repeated-positions": "As estações com a mesma posição foram substituídas pela sua média",
    "requirement-incomplete": "A exatidão exigida foi verificada sem o erro próprio dos dados de origem",
    "rows-skipped": "Foram ignoradas linhas inválidas da tabela",
    "sea-floor": "Há altitudes do fundo do mar, e as fórmulas não têm em conta a água",
    "stale-lineage": "Os dados de origem foram alterados, pelo que o seu histórico não foi incluído",
    "suspected-blunders": "Há estações gravimétricas suspeitas de erro grosseiro",
    "towgs84-ignored": "A transformação embutida no sistema de referência de origem foi ignorada",
    "unofficial-route": (
        "A passagem de altitudes normais para o EVRF não é uma operação oficial: elimina a causa do limite "
        "de 1000 m, mas conta duas vezes a pequena separação nos nós do nivelamento"
    ),
    "vertical-unknown": "O referencial altimétrico de origem é desconhecido",
}


def describe_remarks(remarks: Sequence[RemarkEntry], language: str) -> str:
    if language != "por":
        return " ".join(dict.fromkeys(remark.message for remark in remarks))
    codes = dict.fromkeys(remark.code for remark in remarks)
    sentences = [f"{_IN_PORTUGUESE[code]}." for code in codes if code in _IN_PORTUGUESE]
    if others := [f"«{code}»" for code in codes if code not in _IN_PORTUGUESE]:
        sentences.append(f"Ver {', '.join(others)} no histórico completo.")
    return " ".join(sentences)
