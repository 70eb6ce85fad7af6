"""Portuguese for what a run says in English: its own names for things, and the gist of its remarks."""

from __future__ import annotations

import re
from collections.abc import Sequence

from melrica.pipelines.model.lineage import RemarkEntry
from melrica.pipelines.model.outcome import EDGES, ON_SLOPES

from ..budget import ROUNDING, SOURCE, TERRAIN_OF
from ..python_data import CHANGE_METHOD, CHANGE_STEP, CHANGES

# Names from a register, such as "Datum 73 to ETRS89 (5)", stay as they are registered.
_TERMS = {
    SOURCE: "dados de origem",
    EDGES: "reamostragem nos limites dos dados",
    ROUNDING: "arredondamento à resolução de armazenamento",
    ON_SLOPES: " como deslocamento em terreno inclinado",
    CHANGES: "alterações feitas em Python",
    CHANGE_STEP: "Alterações feitas em Python",
    CHANGE_METHOD: "Desconhecido, pois os dados podem ter sido alterados fora do programa Melrica",
    "(earlier)": "(anterior)",
    "Inverse of ": "Inversa de ",
    " taken as ": " tomado como ",
    "Normal heights from gravity": "Altitudes normais a partir da gravidade",
    "Normal heights as in ": "Altitudes normais segundo ",
    "Orthometric heights interpolated between the stations": "Altitudes ortométricas interpoladas entre estações",
    "Local least-squares collocation": "Colocação local por mínimos quadrados",
    "the Bouguer anomaly by local least-squares collocation": "anomalia de Bouguer por colocação local",
    "Bouguer anomaly": "anomalia de Bouguer",
    "mean normal gravity": "gravidade normal média",
    "with Helmert's C": "com o número geopotencial de Helmert C",
    "0.0424·H": "0,0424·H",
    ", iterated": ", por iteração",
    "Cell for cell": "Célula a célula",
    "Null transformation": "Transformação nula",
    "Time-dependent Helmert": "Helmert dependente do tempo",
    ", position vector": ", convenção do vetor de posição",
    ", coordinate frame": ", convenção da rotação dos eixos",
    "Helmert, translations and scale": "Helmert, translações e escala",
    "Helmert, translations": "Helmert, translações",
    "Geographic coordinates": "Coordenadas geográficas",
    "Geocentric coordinates": "Coordenadas geocêntricas",
    "Transverse Mercator": "Transversa de Mercator",
    "Lambert Conic Conformal": "Cónica conforme de Lambert",
    "Lambert Azimuthal Equal Area": "Azimutal equivalente de Lambert",
    "Geocentric translation by grid": "Translação geocêntrica interpolada numa grelha",
    "Height Depth Reversal": "Inversão entre altitude e profundidade",
    "Change of Vertical Unit": "Mudança da unidade vertical",
    "Vertical Offset": "Desvio vertical",
    "Vertical Offset and Slope": "Desvio vertical e inclinação",
    "Vertical Offset by Grid Interpolation": "Desvio vertical interpolado numa grelha",
    "Geographic3D to GravityRelatedHeight": "Modelo do geoide",
}
_TERM = re.compile("|".join(map(re.escape, sorted(_TERMS, key=len, reverse=True))))
_RESAMPLING = re.compile(r"^\w+ resampling")

_SOURCES = {
    "field ": "campo ",
    "text ": "texto ",
    "the feature's geometry": "a geometria do objeto",
    "the geometry's Z": "o Z da geometria",
    "the area on the ellipsoid": "a área sobre o elipsoide",
    "a point on the geometry": "um ponto da geometria",
    "the links of other units": "as ligações das outras unidades",
}
_GISTS = {
    "all-nodata": "Nenhuma célula do resultado tem valor",
    "arcs-kept": "Os arcos foram mantidos, passando pelos seus três pontos convertidos",
    "axis-off-centre": "As coordenadas de origem foram tomadas como centros das células, apesar dos limites indicados",
    "axis-rounded": "As coordenadas de origem estão arredondadas, e foi-lhes ajustada uma grelha regular",
    "axis-unit-converted": "As coordenadas de origem foram convertidas para a unidade do sistema de referência",
    "axis-unit-ignored": "A unidade dos eixos de origem contradiz o sistema de referência, e foi ignorada",
    "band-chosen": "Só foi convertida a banda pedida",
    "better-operation": "Existe uma grelha oficial mais exata do que a transformação de Helmert usada",
    "beyond-area-limit": "Parte dos dados está fora da área de uso de uma operação",
    "beyond-coverage-limit": "Foram excluídos os dados que uma das operações não abrange",
    "beyond-height-limit": "Parte dos dados excede a altitude até à qual uma das operações é válida",
    "beyond-reach-limit": "Foram excluídos os dados demasiado afastados das estações gravimétricas",
    "checkpoints-unused": "Alguns pontos de verificação não puderam ser usados",
    "columns-keep-names": "As colunas das coordenadas mantêm os nomes e contêm agora as novas coordenadas",
    "columns-recognised": "As colunas da tabela foram identificadas automaticamente",
    "comments-skipped": "As linhas de comentário foram ignoradas",
    "coordinates-suspicious": "As coordenadas de origem podem não estar no sistema de referência declarado",
    "cross-validation": "A interpolação da anomalia de Bouguer foi avaliada por validação cruzada",
    "crs-contradicted": "O nome ou o código do sistema de referência de origem contradiz os seus parâmetros",
    "crs-from-prj": "O sistema de referência de origem foi lido do ficheiro .prj",
    "crs-not-inspire": "O sistema de referência não consta da lista de sistemas INSPIRE",
    "crs-overridden": "O sistema de referência do ficheiro de origem foi substituído pelo do utilizador",
    "crs-recognised": "O sistema de referência de origem foi identificado a partir da sua definição",
    "crs-records": "Os registos do sistema de referência de origem estão incompletos ou são contraditórios",
    "crs-supplied": "O sistema de referência de origem foi indicado pelo utilizador",
    "datum-assumed": "Dois referenciais foram tomados como equivalentes, sem alterar as coordenadas",
    "datum-inferred": "O datum de origem foi deduzido dos parâmetros do sistema de referência",
    "datum-unnamed": "O ficheiro de origem não indica o datum, e foi presumido o WGS 84",
    "decimal-assumed": "O separador decimal é ambíguo e foi presumido",
    "dem-accuracy-unknown": "O erro-padrão não inclui o erro do modelo do terreno, que é provavelmente muito maior",
    "dem-heights-assumed": "O modelo do terreno não tem referencial altimétrico, e foi presumido o das estações",
    "dem-moved": "O modelo do terreno foi transformado a partir de outro datum",
    "densified": "Foram acrescentados vértices aos lados retos mais longos",
    "dimensions-not-converted": "Não foram convertidos atributos que podem conter coordenadas ou direções",
    "encoding-assumed": "A codificação do texto de origem foi presumida",
    "encoding-changed": "O texto foi escrito em UTF-8, sem marca de ordem de bytes",
    "encoding-detected": "A codificação do texto de origem foi deduzida do seu conteúdo",
    "epoch-lost": "O formato do resultado não permite registar a época das coordenadas",
    "features-dropped": "Foram excluídos elementos que uma das operações não abrange",
    "features-merged": "As linhas com o mesmo identificador foram unidas num só objeto",
    "features-split": "Os elementos com várias partes foram divididos",
    "fields-not-mapped": "Os campos sem correspondência no modelo de dados foram excluídos",
    "formulas-guarded": "O texto que uma folha de cálculo tomaria por fórmula foi precedido de um apóstrofo",
    "geometries-left-out": "Há geometrias de origem que foram excluídas",
    "gravity-unit": "A unidade da gravidade foi deduzida da grandeza dos valores",
    "header-untrue": "Há cabeçalhos de colunas que já não descrevem os seus valores",
    "height-field-absent": "Um dos campos de altitude indicados não existe em parte dos dados",
    "height-name-contradicts": "O nome do campo das altitudes indica outro tipo de altitude que não o declarado",
    "height-field-unlisted": "Há um campo que parece conter altitudes e que não foi convertido",
    "height-field-varies": "A correção varia ao longo de alguns elementos, e o campo de altitude usa o valor central",
    "heights-assumed": "Os valores foram tomados como altitudes, embora possam ser outra grandeza",
    "heights-missing": "Há dados sem altitude, que mantêm o código de ausência de valor",
    "heights-on-old-ellipsoid": "As altitudes elipsoidais continuam referidas ao elipsoide de origem",
    "heights-unit": "A unidade das altitudes foi convertida",
    "heights-unit-unknown": "O ficheiro de origem não indica a unidade das altitudes",
    "implausible-coordinates": "As coordenadas de origem não são plausíveis no sistema de referência declarado",
    "index-left-out": "O índice espacial de origem ficaria desatualizado e foi excluído",
    "input-changed": "Um ficheiro de origem pode ter sido alterado depois de lido, e fica sem soma de controlo",
    "layer-left-out": "Há camadas de origem que foram excluídas",
    "layers-not-mapped": "As camadas sem correspondência no modelo de dados foram excluídas",
    "m-left-out": "Os valores M foram excluídos",
    "max-distance": "As células demasiado afastadas das estações gravimétricas não têm valor",
    "may-be-cut-short": "O ficheiro de origem pode estar truncado",
    "metadata-incomplete": "Faltam metadados que o INSPIRE exige e que só a entidade responsável conhece",
    "min-height": "As células abaixo da altitude mínima pedida não têm valor",
    "nicacio2018-sign": (
        "O método nicacio2018 aplica a separação com o sinal contrário ao da definição de altitude normal, "
        "pelo que o erro pode exceder um metro; serve apenas para comparação com a tabela publicada"
    ),
    "no-extent": "O resultado não tem posições, pelo que não há retângulo envolvente",
    "no-heights": "Os dados sem altitudes sofreram apenas as operações planimétricas",
    "nodata-suspected": "Um valor tomado como altitude real pode ser um código de ausência de valor",
    "nothing-to-do": "Um dos passos não teve efeito, pois os dados já estavam no sistema pedido",
    "polygons-invalidated": "Alguns polígonos válidos ficaram inválidos",
    "records-not-converted": "Os registos do LAStools mantêm os limites no sistema de referência de origem",
    "repeated-positions": "As estações com a mesma posição foram substituídas pela sua média",
    "requirement-incomplete": "A exatidão exigida foi verificada sem o erro próprio dos dados de origem",
    "resampled-twice": "As altitudes do modelo do terreno foram reamostradas duas vezes",
    "rows-chosen": "Só foram usadas as linhas que cumprem o filtro",
    "rows-skipped": "Foram ignoradas linhas inválidas da tabela",
    "scale-coarsened": "As coordenadas foram guardadas com menor resolução, para caberem em 32 bits",
    "sea-floor": "Há altitudes do fundo do mar, e as fórmulas não têm em conta a água",
    "sign-changed": "O sinal dos valores foi invertido, para concordar com o referencial altimétrico",
    "stale-lineage": "Os dados de origem foram alterados, pelo que o seu histórico não foi incluído",
    "stations-crs-assumed": "As estações não têm sistema de referência, e foi presumido o datum dos dados",
    "suspected-blunders": "Há estações gravimétricas suspeitas de erro grosseiro",
    "terrain-interpolated": "Sem modelo do terreno, as altitudes foram interpoladas entre estações",
    "title-skipped": "As linhas acima dos dados foram ignoradas",
    "towgs84-ignored": "A transformação embutida no sistema de referência de origem foi ignorada",
    "uncertainty-incomplete": "O mapa de incerteza não inclui as parcelas de valor desconhecido",
    "unnamed-heights": "As altitudes de origem não têm referencial e foram tomadas como ortométricas",
    "unofficial-route": (
        "A passagem de altitudes normais para o EVRF não é uma operação oficial: elimina a causa do limite "
        "de 1000 m, mas conta duas vezes a pequena separação nos nós do nivelamento"
    ),
    "values-doubtful": "As células foram tratadas como altitudes, mas podem conter códigos ou classes",
    "values-recognised": "A natureza dos valores das células foi identificada automaticamente",
    "variables-not-heights": "Algumas variáveis não foram tomadas como altitudes, e mantêm os seus valores",
    "vertical-unknown": "O referencial altimétrico de origem é desconhecido",
    "vertical-unregistered": "O referencial altimétrico não consta de nenhum registo, e foi mantido",
    "waveforms-missing": "Falta o ficheiro das formas de onda",
    "waveforms-not-rotated": "As formas de onda foram mantidas, sem rodar as suas direções",
    "widths-lost": "O formato do resultado não regista a largura de alguns campos, cujos valores não mudam",
    "z-all-zero": "Todos os valores de Z são 0, e foram tomados como altitudes",
    "z-left-out": "Há geometrias que foram escritas sem a coordenada Z",
    "zero-heights": "Há elementos com Z igual a 0, que foi convertido como altitude",
}


def translated(term: str) -> str:
    if term.startswith(TERRAIN_OF):  # A file's name follows.
        return "Altitudes ortométricas de " + term.removeprefix(TERRAIN_OF).replace(" (earlier)", " (anterior)")
    return _RESAMPLING.sub("reamostragem", _TERM.sub(lambda found: _TERMS[found[0]], term))


def translated_source(source: str) -> str:
    """Only its opening words are ours: the rest is the user's."""
    start = next((words for words in _SOURCES if source.startswith(words)), None)
    return _SOURCES[start] + source.removeprefix(start) if start else source


def gist_for(code: str) -> str | None:
    return f"{_GISTS[code]}." if code in _GISTS else None


def gist_of(remarks: Sequence[RemarkEntry]) -> str:
    codes = dict.fromkeys(remark.code for remark in remarks)
    sentences = list(filter(None, map(gist_for, codes)))
    if others := [f"«{code}»" for code in codes if code not in _GISTS]:
        sentences.append(f"Ver {', '.join(others)} no histórico completo.")
    return " ".join(sentences)
